"""The log reader."""

import gzip
import itertools
import tracemalloc

import pytest

from tests.gateway.audit.traffic import LOGONS, log_of, order, report
from tests.support import frame
from tickgate.config.config_error import ConfigError
from tickgate.harness.fixlog.log_reader import LogReader
from tickgate.harness.fixlog.opening import open_log

PLAIN = log_of([*LOGONS, order("a"), report("a", "0")])
SENT = PLAIN.splitlines()
ORDER = SENT[2]


def entries(source):
    return list(iter(source.read, None))


def read(text):
    reader = LogReader(iter([text]))
    return entries(reader), [(each.line, each.why) for each in reader.unreadable]


def each_line(form):
    return b"".join(form % line for line in SENT)


FORMS = {
    "QuickFIX C++ and /n": each_line(b"20161101-14:30:00.123456000 : %b\r\n"),
    "QuickFIX/Go": each_line(b"2016/11/01 14:30:00.123456 %b\n"),
    "QuickFIX/J's screen": each_line(b"<20161101-14:30:00, FIX.4.2:DESK->VENUE, outgoing> (%b)\n"),
    "JSON": each_line(b'{"level": "info", "fix": "%b"}\n').replace(b"\x01", b"\\u0001"),
    "bars": PLAIN.replace(b"\x01", b"|"),
    "spaced bars": PLAIN.replace(b"\x01", b" | "),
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
def test_every_form_gives_the_messages_as_they_were_sent(tmp_path, form):
    (tmp_path / "log").write_bytes(FORMS[form])
    log = open_log(tmp_path / "log")
    found = [(each.line, each.data, each.wrong_frame_tag) for each in entries(log)]
    assert found == [(line, data, 0) for line, data in enumerate(SENT, 1)]
    assert log.reader.unreadable_count == 0


def test_the_text_may_come_in_any_pieces():
    text = b"junk\n" + PLAIN
    reader = LogReader(text[at : at + 1] for at in range(len(text)))
    assert [(each.line, each.data) for each in entries(reader)] == list(enumerate(SENT, 2))


@pytest.mark.parametrize(
    ("edited", "tag"),
    [
        (ORDER.replace(b"ACME", b"LONGER"), 9),
        (ORDER.replace(b"ACME", b"ACMF"), 10),
        (b"8=FIX.4.2\x01" + ORDER.split(b"\x01", 2)[2], 9),
        (ORDER[:-4] + b"xxx\x01", 10),
        (ORDER[:-4] + b"\x01", 10),
        (frame("35=A|554=secret|").replace(b"secret", b"***"), 0),
        (frame("35=A|95=8|96=12345678|98=0|").replace(b"12345678", b"hidden"), 9),
    ],
)
def test_an_edited_message_is_read_and_marked(edited, tag):
    found, unreadable = read(edited + ORDER)
    assert [each.wrong_frame_tag for each in found] == [tag, 0] and not unreadable


def test_a_wrong_length_that_leads_to_the_next_trailer_swallows_nothing():
    body = b"35=0\x0110=000\x01\n" + ORDER[:-7]
    found, _ = read(b"8=FIX.4.2\x019=%d\x01" % len(body) + body + ORDER[-7:])
    assert [each.line for each in found] == [1, 2]


def test_a_data_field_may_hold_a_line_end_and_a_whole_message():
    inner = "x\n" + ORDER.decode()
    outer = frame(f"35=B|95={len(inner)}|96={inner}|")
    found, _ = read(outer + b"\n" + ORDER)
    assert [(each.line, each.data) for each in found] == [(1, outer), (3, ORDER)]


def test_a_bar_in_a_text_is_text_and_elsewhere_is_garbled():
    (text, price), _ = read(b"8=FIX.4.2|9=1|35=5|58=a|b|10=000|\n8=FIX.4.2|9=1|35=D|44=1|oops|10=000|")
    assert (b"\x0158=a|b\x01" in text.data, text.garbled_after, price.garbled_after) == (True, 0, 44)


def test_each_unreadable_line_is_named():
    lines = [b"Connecting...", b"  ", ORDER[:60], ORDER.replace(b"\x01", b""), ORDER[:60] + ORDER, ORDER[60:]]
    found, unreadable = read(b"\n".join(lines))
    assert [each.line for each in found] == [5]
    assert [line for line, _ in unreadable] == [1, 3, 4, 5, 6]
    assert "no CheckSum(10)" in unreadable[1][1] and "separator" in unreadable[2][1]


def test_a_cut_gzip_file_gives_what_it_holds(tmp_path):
    (tmp_path / "log").write_bytes(gzip.compress(PLAIN + b"\n" * 20_000)[:-8])
    log = open_log(tmp_path / "log")
    assert len(entries(log)) == 4 and "cut short" in log.reader.unreadable[0].why


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot be read"), (b"PK\x03\x04...", "unpack it")])
def test_a_file_that_is_no_log_names_the_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "log").write_bytes(content)
    with pytest.raises(ConfigError, match=cause):
        open_log(tmp_path / "log").read()


def test_a_huge_line_takes_little_memory():
    filler = itertools.repeat(b"x" * (1 << 20), 40)
    reader = LogReader(itertools.chain([ORDER[:60]], filler, [ORDER]))
    tracemalloc.start()
    found = entries(reader)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [each.data for each in found] == [ORDER] and peak < 8 << 20


@pytest.mark.parametrize(
    "script",
    [
        LOGONS,
        ["< 35=0", "> 35=0", order("a")],
        ["< 35=A|98=0|108=30", report("a", "0")],
        ["> 35=0", "< 35=0"],
    ],
)
def test_the_client_is_told_from_the_venue(tmp_path, script):
    (tmp_path / "log").write_bytes(log_of(script))
    log = open_log(tmp_path / "log")
    assert [log.from_client for _ in iter(log.read, None)] == [line[0] == ">" for line in script]
