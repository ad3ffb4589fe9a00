"""Finding the messages in a log's text."""

import itertools
import tracemalloc

import pytest

from tests.gateway.audit.traffic import LOGONS, log_of, order, report
from tests.support import frame
from tickgate.fix.log_reader import LogReader

PLAIN = log_of([*LOGONS, order("a"), report("a", "0")])
SENT = PLAIN.splitlines()
ORDER = SENT[2]


def read(text):
    reader = LogReader([text])
    return list(reader), list(reader.unreadable.items())


def test_the_text_may_come_in_any_pieces():
    text = b"junk\n" + PLAIN
    reader = LogReader(text[at : at + 1] for at in range(len(text)))
    assert [(each.line, each.message.raw) for each in reader] == list(enumerate(SENT, 2))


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
    assert [(each.line, each.message.raw) for each in found] == [(1, outer), (3, ORDER)]


@pytest.mark.parametrize("separator", "|,; ")
def test_a_value_may_hold_the_logs_separator(separator):
    sent = frame("35=D|1=a~b|58=one~two~|44=1|").replace(b"~", separator.encode())
    (entry,), _ = read(sent.replace(b"\x01", separator.encode()))
    assert (entry.message.raw, entry.garbled_after) == (sent, 0)


@pytest.mark.parametrize("separator", [b"\x01", b"|"])
def test_what_was_not_tag_and_value_on_the_wire_is_garbled(separator):
    (entry,), _ = read(frame("35=D|44=1|oops|").replace(b"\x01", separator))
    assert entry.garbled_after == 44


def test_each_unreadable_line_is_named():
    lines = [b"Connecting...", b"  ", ORDER[:60], ORDER.replace(b"\x01", b""), ORDER[:60] + ORDER, ORDER[60:]]
    found, unreadable = read(b"\n".join(lines))
    assert [each.line for each in found] == [5]
    assert [line for line, _ in unreadable] == [1, 3, 4, 5, 6]
    assert "no CheckSum(10)" in unreadable[1][1] and "separator" in unreadable[2][1]


def test_a_huge_line_takes_little_memory():
    filler = itertools.repeat(b"x" * (1 << 20), 40)
    reader = LogReader(itertools.chain([ORDER[:60]], filler, [ORDER]))
    tracemalloc.start()
    found = list(reader)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [each.message.raw for each in found] == [ORDER] and peak < 8 << 20
