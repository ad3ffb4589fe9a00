"""Our codec, held against simplefix."""

import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import frame
from tickgate.fix import values
from tickgate.fix.codec import Framer, GarbledError, OversizedError, checksum
from tickgate.fix.codec import frame as our_frame
from tickgate.fix.message import join_fields, parse
from tickgate.fix.text import split_fields

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)
DATA_TAGS = {*simplefix.FixParser().raw_len_tags, *simplefix.FixParser().raw_data_tags}
plain_tags = (st.integers(1, 1000) | st.integers(5000, 2**31 - 1)).filter(
    lambda tag: tag not in DATA_TAGS | {8, 9, 10, 35}
)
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
    return [(int(tag), value.decode("latin-1")) for tag, value in parser.get_message().pairs]


def read(pieces):
    """The fields of each whole message, and each other outcome but the wait for more."""
    framer, found = Framer(), []
    for piece in pieces:
        framer.feed(piece)
        while True:
            try:
                if (message := framer.read()) is None:
                    break
                found.append(message.pairs())
            except OversizedError:
                return [*found, OversizedError]
            except GarbledError:
                found.append(GarbledError)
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
    fields = join_fields([(35, "D"), *[(tag, value.decode("latin-1")) for tag, value in body]])
    assert our_frame("FIX.4.2", fields) == their_encoding(body)


@pytest.mark.parametrize("size", [0, 1, 255, 256, 257, 258, 512, 513, 70_000])
def test_checksum_is_the_sum_of_the_bytes(size):
    for data in (b"\xff" * size, random.Random(size).randbytes(size)):
        assert checksum(data) == sum(data) % 256


def test_a_message_does_not_change_when_another_is_read():
    first, second = parse(frame("35=D|11=a|123456=x=y|")), parse(frame("35=D|11=b|123456=z|"))
    assert (first.get(11), first.get(123456), second.get(11), first.get(58)) == ("a", "x=y", "b", "")
    assert first.shape is second.shape


@pytest.mark.parametrize("other", ["35=F|11=b|", "35=D|41=b|", "35=D|11=b|58=c|", "35=D|"])
def test_a_wrong_guess_at_the_shape_changes_nothing(other):
    guessed, plain = parse(frame(other), parse(frame("35=D|11=a|")).shape), parse(frame(other))
    assert (guessed.msg_type, guessed.pairs()) == (plain.msg_type, plain.pairs())


@pytest.mark.parametrize(
    "fields", ["554=secret", "95=8|96=a|secret", "553=me,554=secret", r"58=\x01925=secret"]
)
def test_a_logon_is_shown_without_its_password(fields):
    logon = parse(frame(f"35=A|{fields}|98=0|"))
    assert "secret" not in str(logon)
    assert parse(logon.masked()).get(98) == "0"


@pytest.mark.parametrize("separator", ["\x01", "|", "^A", r"\x01", ";", " | "])
def test_a_whole_message_shows_its_own_separator(separator):
    text = separator.join(["8=FIX.4.2", "9=5", "35=B", "148=a=b", ""])
    assert split_fields(text) == [("8", "FIX.4.2"), ("9", "5"), ("35", "B"), ("148", "a=b")]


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
    assert set(garbled) == {GarbledError}
    assert last == their_fields(GOOD)


def test_the_limit_on_body_length():
    longest = frame("35=0|58=" + "x" * (65_536 - 9) + "|")
    assert read([longest]) == [their_fields(longest)]
    assert read([b"8=FIX.4.2\x019=65537\x01"]) == [OversizedError]
    assert read([b"8=FIX.4.2\x019=5\x01" + b"x" * 70_000]) == [OversizedError]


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
    assert values.read_decimal(text, 5) == units


@pytest.mark.parametrize("text", ["1e2", "NaN", "1_0", "50,51", "+1", " 1", ".", "-", "1.2.3", "--1", ""])
def test_what_python_might_take_is_no_decimal(text):
    assert values.read_decimal(text, 5) == values.MALFORMED


def test_a_price_too_fine_or_too_large_never_passes_for_a_good_one():
    assert values.read_decimal("10.050000001", 5) % 10
    assert values.read_decimal("9" * 40, 5) >= values.HUGE


@seeded
@given(st.integers(-(10**13), 10**13))
def test_money_is_written_exactly(units):
    text = values.write_decimal(units, 5)
    assert Decimal(text) * 100_000 == units == values.read_decimal(text, 5)


@seeded
@given(st.datetimes(datetime(1970, 1, 1), datetime(2099, 12, 31)), st.sampled_from([0, 3, 6, 9, 12]))
def test_timestamps_agree_with_the_calendar(moment, decimals):
    text = (moment.strftime("%Y%m%d-%H:%M:%S.%f") + "000999")[: 17 + decimals + bool(decimals)]
    seconds = int(moment.replace(tzinfo=UTC, microsecond=0).timestamp())
    fraction = moment.microsecond * 1000 // 10 ** max(9 - decimals, 0) * 10 ** max(9 - decimals, 0)
    nanoseconds = values.read_timestamp(text)
    assert nanoseconds == seconds * 10**9 + fraction
    assert values.write_timestamp(nanoseconds) == (text + ".000")[:21]


@pytest.mark.parametrize(
    "text", ["20040415", "20150229-10:00:00", "20161301-10:00:00", "20161101-24:00:00", "20161101-10:00:00.1"]
)
def test_impossible_timestamps(text):
    assert values.read_timestamp(text) == values.MALFORMED
