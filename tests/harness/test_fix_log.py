"""Log files as users have them, read as one stream of messages."""

import gzip

import pytest

from tests.gateway.audit.traffic import LOGONS, after, cancel, log_of, order, report
from tickgate.config.config_error import ConfigError
from tickgate.harness.fixlog.fix_log import FixLog

PLAIN = log_of([*LOGONS, order("a"), report("a", "0")])
SENT = PLAIN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(*contents, sender=None):
        paths = [tmp_path / f"{number}.log" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else b"\n".join(content))
        with FixLog(sender) as log:
            log.read_files(paths)
            return log, list(log)

    return read


def each_line(form):
    return b"".join(form % line for line in SENT)


FORMS = {
    "QuickFIX C++ and /n": each_line(b"20161101-14:30:00.123456000 : %b\r\n"),
    "QuickFIX/Go": each_line(b"2016/11/01 14:30:00.123456 %b\n"),
    "QuickFIX/J's screen": each_line(b"<20161101-14:30:00, FIX.4.2:DESK->VENUE, outgoing> (%b)\n"),
    "JSON": each_line(b'{"level": "info", "fix": "%b"}\n').replace(b"\x01", b"\\u0001"),
    "bars": PLAIN.replace(b"\x01", b"|"),
    "spaced bars": PLAIN.replace(b"\x01", b" | "),
    **{
        each: PLAIN.replace(b"\x01", each.encode())
        for each in (";", ",", "^", "#", "#001", "<SOH>", "\u2401")
    },
    "carets": PLAIN.replace(b"\x01", b"^A"),
    "no last separator": PLAIN.replace(b"\x01\n", b"\n").strip(),
    "carriage returns": PLAIN.replace(b"\n", b"\r"),
    "gzip": gzip.compress(PLAIN),
    "gzip in two members": gzip.compress(PLAIN[:100]) + gzip.compress(PLAIN[100:]),
    **{
        name: PLAIN.decode().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_messages_as_they_were_sent(read, form):
    log, found = read(FORMS[form])
    assert [(each.line, each.message.raw) for each in found] == list(enumerate(SENT, 1))
    assert not any(each.wrong_frame_tag for each in found) and not log.unreadable_count


def test_a_cut_gzip_file_gives_what_it_holds(read):
    log, found = read(gzip.compress(PLAIN * 1000)[:-8])
    assert len(found) > 3000 and "cut short" in log.unreadable[-1].why


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "unpack it"),
        (b"\xd4\xc3\xb2\xa1" + bytes(20) + PLAIN, "packet capture"),
        (gzip.compress(b"\x0a\x0d\x0d\x0a" + bytes(20) + PLAIN), "packet capture"),
        (b"started", "no FIX message was found"),
    ],
)
def test_a_file_that_is_no_log_names_the_cause(read, content, cause):
    with pytest.raises(ConfigError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "script",
    [
        LOGONS,
        ["< 35=0", "> 35=0", order("a")],
        ["< 35=A|98=0|108=30", report("a", "0")],
        [*reversed(LOGONS), order("a")],
        ["> 35=0", "< 35=0"],
    ],
)
def test_the_client_is_told_from_the_venue(read, script):
    assert [each.from_client for each in read(log_of(script))[1]] == [line[0] == ">" for line in script]


def test_where_both_send_orders_both_are_clients(read):
    _, found = read(log_of([order("a"), "<" + order("b")[1:]]))
    assert [each.client for each in found if each.from_client] == ["DESK", "VENUE"]


TALK = [
    *LOGONS,
    order("a"),
    report("a", "0"),
    "< 35=1|112=t",
    "> 35=0|112=t",
    cancel("b", "a"),
    report("b", "4"),
]
TALK += ["> 35=1|112=t", "< 35=0|112=t", "< 35=1|112=t", "> 35=0|112=t", order("c"), "< 35=3|45=7"]


def one_way(lines):
    return [[line for line in lines if name in line] for name in (b"49=DESK", b"49=VENUE")]


SHUFFLES = {
    "newest line first": lambda lines: [lines[::-1]],
    "a file for each direction": one_way,
    "those two joined": lambda lines: [[line for part in one_way(lines) for line in part]],
    "joined the other way": lambda lines: [[line for part in one_way(lines)[::-1] for line in part]],
    "two halves, each in two directions": lambda lines: [
        [line for half in (lines[:6], lines[6:]) for part in one_way(half) for line in part]
    ],
    "rotated files, the newer first": lambda lines: [lines[6:], lines[:6]],
    "rotated files, joined so": lambda lines: [lines[6:] + lines[:6]],
    "the client's log and the venue's": lambda lines: [lines, lines],
}


@pytest.mark.parametrize("name", SHUFFLES)
def test_messages_are_put_in_the_order_of_sending(read, name):
    lines = log_of(TALK).splitlines()
    log, found = read(*SHUFFLES[name](lines))
    assert [each.message.raw for each in found] == lines and log.is_reordered


@pytest.mark.parametrize("name", SHUFFLES)
def test_with_no_order_the_client_is_whoever_logged_on_first(read, name):
    lines = log_of([*LOGONS, *["> 35=0", "< 35=0"] * 4]).splitlines()
    assert {each.client for each in read(*SHUFFLES[name](lines)[::-1])[1]} == {"DESK"}


@pytest.mark.parametrize("delay", [0, -5, 5], ids=["one moment", "venue behind", "venue ahead"])
def test_no_answer_is_put_before_its_question_whatever_the_clocks(read, delay):
    script, offset = [], 0
    for line in TALK:
        script.append(after((line[0] == "<") * delay - offset, line))
        offset = (line[0] == "<") * delay
    lines = log_of(script).splitlines()
    assert [each.message.raw for each in read(lines)[1]] == lines
    found = [each.message.raw for each in read(*one_way(lines))[1]]
    questions = [0, 2, 4, 6, 8, 10, 12]
    assert all(found.index(lines[place]) < found.index(lines[place + 1]) for place in questions)
