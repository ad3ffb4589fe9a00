"""Our codec, held against simplefix."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import frame
from tickgate.gateway.fix import values
from tickgate.gateway.fix.framing import Frame, Framer, checksum
from tickgate.gateway.fix.message import Message
from tickgate.gateway.fix.writer import Timestamps, Writer, opening

seeded = settings(derandomize=True, deadline=None, database=None)
DATA_TAGS = {*simplefix.FixParser().raw_len_tags, *simplefix.FixParser().raw_data_tags}
plain_tags = st.integers(1, 9999).filter(lambda tag: tag not in DATA_TAGS | {8, 9, 10, 35})
plain_values = st.binary(min_size=1, max_size=40).map(lambda value: value.replace(b"\x01", b"="))
plain_fields = st.tuples(plain_tags, plain_values).map(lambda field: [field])
data_fields = st.tuples(
    st.sampled_from([(95, 96), (354, 355), (212, 213)]),
    st.binary(min_size=1, max_size=60) | st.just(b"\x0110=000\x018=FIX.4.2\x01"),
).map(lambda pick: [(pick[0][0], b"%d" % len(pick[1])), (pick[0][1], pick[1])])
bodies = st.lists(plain_fields | data_fields, max_size=60).map(lambda runs: [f for run in runs for f in run])


def their_encoding(body):
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.2"), (35, "D"), *body]:
        message.append_pair(tag, value)
    return message.encode()


def their_fields(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    return [(int(tag), value) for tag, value in parser.get_message().pairs]


def read(pieces):
    """The fields of each whole message, and each other outcome but the wait for more."""
    framer, message, found = Framer(), Message(), []
    for piece in pieces:
        framer.feed(piece)
        while (outcome := framer.read(message)) is not Frame.INCOMPLETE:
            found.append(message.fields() if outcome is Frame.WHOLE else outcome)
            if outcome is Frame.OVERSIZED:
                return found
    return found


def cut(data, places):
    edges = [0, *sorted(place % (len(data) + 1) for place in places), len(data)]
    return [data[start:end] for start, end in zip(edges, edges[1:], strict=False)]  # noqa: RUF007


def bytewise(data):
    return [data[at : at + 1] for at in range(len(data))]


@seeded
@given(st.lists(bodies, min_size=1, max_size=4), st.lists(st.integers(0, 10_000), max_size=30))
def test_we_read_what_simplefix_writes_at_any_split(messages, places):
    encoded = [their_encoding(body) for body in messages]
    expected = [their_fields(data) for data in encoded]
    assert read(cut(b"".join(encoded), places)) == expected
    assert read(bytewise(b"".join(encoded))) == expected


@seeded
@given(bodies)
def test_we_write_the_bytes_that_simplefix_writes(body):
    out = Writer()
    out.begin(opening(b"FIX.4.2"), b"D")
    for tag, value in body:
        out.value(tag, value)
    assert out.finish() == their_encoding(body)


@seeded
@given(st.binary(max_size=3000), st.integers(0, 20))
def test_checksum_is_the_sum_of_the_bytes(data, skip):
    assert checksum(data, min(skip, len(data)), len(data)) == sum(data[skip:]) % 256


GOOD = frame("35=0|34=2|")


@pytest.mark.parametrize(
    "garbage",
    [
        b"hello 8=FI",
        GOOD.replace(b"34=2", b"34=3"),
        GOOD.replace(b"9=10", b"9=4"),
        GOOD.replace(b"9=10", b"9=x"),
        GOOD.replace(b"9=10", b"9=-10"),
        GOOD[:-4] + b"7\x01",
        b"8=FIX" + b"x" * 100,
        frame("34=2|35=0|"),
        frame("35=0|3x=2|"),
        frame("35=0|=2|"),
        frame("35=0||"),
        frame("35=0|99999999999=2|"),
        frame("35=0|95=50|96=short|"),
        frame(""),
    ],
)
@pytest.mark.parametrize("split", [lambda data: [data], bytewise])
def test_garbled_input_is_passed_over(garbage, split):
    *garbled, last = read(split(garbage + GOOD))
    assert set(garbled) == {Frame.GARBLED}
    assert last == their_fields(GOOD)


def test_the_limit_on_body_length():
    longest = frame("35=0|58=" + "x" * (65_536 - 9) + "|")
    assert read([longest]) == [their_fields(longest)]
    assert read([b"8=FIX.4.2\x019=65537\x01"]) == [Frame.OVERSIZED]
    assert read([b"8=FIX.4.2\x019=5\x01" + b"x" * 70_000]) == [Frame.OVERSIZED]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (".23", 23_000),
        ("23.", 2_300_000),
        ("0023.20", 2_320_000),
        ("-0.05", -5000),
        ("1.0000000000", 100_000),
    ],
)
def test_decimals_follow_fix(text, units):
    assert values.read_decimal(text.encode(), 0, len(text), 5) == units


@pytest.mark.parametrize("text", ["1e2", "NaN", "1_0", "50,51", "+1", " 1", ".", "-", "1.2.3", "--1", ""])
def test_what_python_might_take_is_no_decimal(text):
    assert values.read_decimal(text.encode(), 0, len(text), 5) == values.MALFORMED


def test_a_price_too_fine_or_too_large_never_passes_for_a_good_one():
    assert values.read_decimal(b"10.050000001", 0, 12, 5) % 10
    assert values.read_decimal(b"9" * 40, 0, 40, 5) >= values.HUGE


@seeded
@given(st.integers(-(10**13), 10**13))
def test_money_is_written_exactly(units):
    out = Writer()
    out.money(44, units, 5)
    text = out.written()[3:-1]
    assert Decimal(text.decode()) * 100_000 == units == values.read_decimal(text, 0, len(text), 5)


@seeded
@given(st.datetimes(datetime(1970, 1, 1), datetime(2099, 12, 31)), st.sampled_from([0, 3, 6, 9]))
def test_timestamps_agree_with_the_calendar(moment, decimals):
    text = (moment.strftime("%Y%m%d-%H:%M:%S.%f") + "000")[: 17 + decimals + bool(decimals)].encode()
    seconds = int(moment.replace(tzinfo=UTC, microsecond=0).timestamp())
    fraction = moment.microsecond * 1000 // 10 ** (9 - decimals) * 10 ** (9 - decimals)
    nanoseconds = values.TimestampReader().read(text, 0, len(text))
    assert nanoseconds == seconds * 10**9 + fraction
    assert Timestamps().format(nanoseconds) == (text + b".000")[:21]


@pytest.mark.parametrize(
    "text", ["20040415", "20150229-10:00:00", "20161301-10:00:00", "20161101-24:00:00", "20161101-10:00:00.1"]
)
def test_impossible_timestamps(text):
    assert values.TimestampReader().read(text.encode(), 0, len(text)) == values.MALFORMED
