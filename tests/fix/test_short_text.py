import pytest

from tickgate.fix.short_text import shorten

BARRED = "A: Market Peg orders are not accepted in Test Group Three (EDGA Rule 11.21(c)(2))"


@pytest.mark.parametrize(
    ("text", "limit", "short"),
    [
        (BARRED, 0, BARRED),
        (BARRED, len(BARRED), BARRED),
        (BARRED, 64, "A: Market Peg orders are not accepted... (EDGA Rule 11.21(c)(2))"),
        (BARRED, 28, "A: (EDGA Rule 11.21(c)(2))"),
        (BARRED, 20, "A: (11.21(c)(2))"),
        (BARRED, 12, "A: Market..."),
        ("A: An order has no Price(44)", 20, "A: An order has n..."),
        ("MsgSeqNum too low, expecting 3", 20, "MsgSeqNum too low..."),
    ],
)
def test_the_sentence_gives_way_before_the_letter_and_the_citation(text, limit, short):
    assert shorten(text, limit) == short


def test_no_limit_is_ever_passed():
    assert all(0 < len(shorten(BARRED, limit)) <= limit for limit in range(1, 100))
