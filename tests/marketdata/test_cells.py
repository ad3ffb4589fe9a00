import datetime

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.marketdata.samples import OPEN, SECOND
from tickgate.marketdata import cells
from tickgate.marketdata.times import NEW_YORK, Numeric, TimeReader, format_time, read_date

DAY = datetime.date(2016, 11, 1)


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (cells.dollar_price, ".8495", 84_950),
        (cells.dollar_price, "$10.05", 1_005_000),
        (cells.dollar_price, "10,05", 1_005_000),
        (cells.dollar_price, "0,125", 12_500),
        (cells.dollar_price, "1.234", 123_400),
        (cells.dollar_price, "1,234.5", 123_450_000),
        (cells.dollar_price, "1.234,5", 123_450_000),
        (cells.dollar_price, "1\u00a0234,5", 123_450_000),
        (cells.dollar_price, "1.005E+01", 1_005_000),
        (cells.dollar_price, "NaN", 0),
        (cells.lobster_price, "-9999999999", 0),
        (cells.lobster_price, "2,239,500", 22_395_000),
        (cells.databento_price, "308", 30_800_000),
        (cells.databento_price, "700000.000000000", 70_000_000_000),
        (cells.databento_price, "5000000", 500),
        (cells.databento_price, "5.1975E+11", 51_975_000),
        (cells.databento_price, "9.22337E+18", 0),
        (cells.size, "7.0", 7),
        (cells.size, "1,500", 1500),
    ],
)
def test_numbers_as_people_write_them(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (cells.dollar_price, "1,234", "decimals or thousands"),
        (cells.dollar_price, "1.000001", "more than 5 decimals"),
        (cells.dollar_price, "10000000", "under \\$10,000,000"),
        (cells.dollar_price, "1_0", "not a number"),
        (cells.dollar_price, "inf", "not a number"),
        (cells.size, "1.000", "decimals or thousands"),
        (cells.size, "2.5", "not a whole number"),
        (cells.size, "", "not a number"),
        (cells.flag, "maybe", "not true or false"),
        (cells.symbol, "ACME.", "not a symbol"),
        (cells.symbol, "ACME\tB", "not a symbol"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("numeric", "spellings"),
    [
        (Numeric.EPOCH, ["1478007000.25", "1478007000250", "1478007000250000", "1478007000250000000"]),
        (Numeric.EPOCH, ["1.47800700025E+18", "1,478,007,000,250"]),
        (Numeric.EPOCH, ["9:30:00.25", "09:30:00,250", " 9:30:00.25 AM", "09:30:00.2500000009"]),
        (
            Numeric.EPOCH,
            ["2016-11-01T13:30:00.25Z", "2016-11-01 19:00:00.25+05:30", "2016-11-01T14:30:00.25+0100"],
        ),
        (Numeric.EPOCH, ["20161101 09:30:00.25", "Nov 1, 2016 9:30:00.25", "11/1/2016 9:30:00.25 am"]),
        (
            Numeric.PACKED,
            ["093000250000000", "93000250000000", "093000250000", "93000250", "93000250000000.0"],
        ),
        (Numeric.SECONDS, ["34200.25", "34200,25", "3.420025E+04"]),
    ],
)
def test_spellings_of_one_moment(numeric, spellings):
    reader = TimeReader(numeric, NEW_YORK, DAY)
    assert {text: reader.read(text) for text in spellings} == dict.fromkeys(spellings, OPEN + SECOND // 4)


@pytest.mark.parametrize(
    ("numeric", "text"),
    [
        (Numeric.EPOCH, "1.47801E+18"),
        (Numeric.EPOCH, "42675.39583"),
        (Numeric.EPOCH, "20161101093000"),
        (Numeric.EPOCH, "18446744073709551615"),
        (Numeric.EPOCH, "30:00.3"),
        (Numeric.EPOCH, "09:30:61"),
        (Numeric.EPOCH, "13:00:00 PM"),
        (Numeric.EPOCH, "2016-02-30 09:30:00"),
        (Numeric.PACKED, "9.30003E+13"),
        (Numeric.PACKED, "096100000000000"),
        (Numeric.SECONDS, "86400"),
    ],
)
def test_a_damaged_time_is_refused(numeric, text):
    with pytest.raises(ValueError, match=r"not a (time|date)|spreadsheet has rounded"):
        TimeReader(numeric, NEW_YORK, DAY).read(text)


def test_a_date_with_slashes_is_read_only_when_one_reading_is_left():
    assert read_date("11/13/2016") == read_date("13/11/2016") == datetime.date(2016, 11, 13)
    assert read_date("1/11/2016", DAY) == read_date("01.11.2016") == DAY
    with pytest.raises(ValueError, match="day or the month first"):
        read_date("1/11/2016")


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(OPEN, OPEN + 10 * 86_400 * SECOND), min_size=1))
def test_a_printed_time_reads_back_across_the_end_of_summer_time(times):
    reader = TimeReader(Numeric.EPOCH, NEW_YORK, None)
    times += [time + SECOND for time in times]
    assert [reader.read(format_time(time)) for time in times] == times


@settings(derandomize=True, deadline=None, database=None, max_examples=500)
@example("1" + "0" * 29, Numeric.SECONDS)
@given(st.text("0123456789:.,-+ /eEDZT²", max_size=32), st.sampled_from(Numeric))
def test_any_cell_gives_a_value_or_a_value_error(text, numeric):
    time = TimeReader(numeric, NEW_YORK, DAY).read
    for read in (time, cells.dollar_price, cells.lobster_price, cells.databento_price, cells.size):
        try:
            assert read(text) >= 0
        except ValueError as error:
            assert cells.excerpt(text)[:4] in str(error) or " is not a " in str(error)
