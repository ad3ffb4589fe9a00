import datetime
import gzip

import pytest
from xopen import xopen

from tests.marketdata import samples
from tests.marketdata.resave import FORMS, FORMS_WITH_A_HEADER, cells_of
from tests.marketdata.samples import OPEN, SECOND, read, story, write, write_lobster
from tickgate.config.config_error import ConfigError

HEADER = "time,symbol,bid,ask\n"


@pytest.mark.parametrize("name", samples.WITH_HEADERS)
def test_each_format_however_it_was_saved(tmp_path, name):
    text, rows = samples.WITH_HEADERS[name]
    assert read(write(tmp_path, text)) == rows
    for form, resave in FORMS_WITH_A_HEADER.items():
        assert read(write(tmp_path, resave(cells_of(text)))) == rows, form


def test_lobster_however_it_was_saved(tmp_path):
    for form, resave in FORMS.items():
        book, messages = resave(cells_of(samples.LOBSTER_BOOK)), resave(cells_of(samples.LOBSTER_MESSAGES))
        assert read(write_lobster(tmp_path, book, messages)) == story("NSDQ"), form


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_lines(tmp_path, encoding):
    text = "\r\n" + samples.JSON_LINES.replace("\n", "\r\n\r\n")
    assert read(write(tmp_path, text.encode(encoding))) == story("ARCA")


def test_databentos_json(tmp_path):
    notes = []
    assert read(write(tmp_path, samples.DATABENTO_JSON), notes.append) == story("DB2")
    assert notes == []


@pytest.mark.parametrize("ending", ["gz", "bz2", "xz", "zst"])
def test_compression_is_known_by_content_not_by_name(tmp_path, ending):
    with xopen(packed := tmp_path / f"quotes.{ending}", "w", threads=0) as file:
        file.write(samples.PLAIN)
    assert read(packed.rename(tmp_path / "quotes.csv")) == story("NYSE")
    assert read(write(tmp_path, samples.PLAIN, packed.name)) == story("NYSE")


def test_either_lobster_file_stands_for_the_pair(tmp_path):
    write(
        tmp_path,
        gzip.compress(samples.LOBSTER_BOOK.encode()),
        samples.LOBSTER_NAME.format("orderbook") + ".gz",
    )
    assert read(write(tmp_path, samples.LOBSTER_MESSAGES, samples.LOBSTER_NAME.format("message"))) == story(
        "NSDQ"
    )


def test_a_deeper_lobster_book_gives_its_top_level(tmp_path):
    book = samples.LOBSTER_BOOK.replace("\n", ",9999999999,0,-9999999999,0\n")
    assert read(write_lobster(tmp_path, book)) == story("NSDQ")


@pytest.mark.parametrize(
    ("book", "messages", "message"),
    [
        (samples.LOBSTER_BOOK * 2, samples.LOBSTER_MESSAGES, "line 3: the message file has no row"),
        (samples.LOBSTER_BOOK, samples.LOBSTER_MESSAGES * 2, "line 2: .* its message file has more rows"),
        (
            "x" + samples.LOBSTER_BOOK,
            samples.LOBSTER_MESSAGES,
            "line 1: Ask_Price_1: 'x9999999999' is not a number",
        ),
        ("10.07,100,10.02,100\n", "34200,1,1,1,1,1\n", "dollars times 10,000"),
        (
            samples.LOBSTER_BOOK,
            "34200,1,1,1,1,1\n99999,1,1,1,1,1\n",
            "message_1.csv, line 2: '99999' is not a time",
        ),
    ],
)
def test_a_lobster_pair_that_does_not_fit(tmp_path, book, messages, message):
    with pytest.raises(ConfigError, match=message):
        read(write_lobster(tmp_path, book, messages))


def test_lobster_needs_its_message_file(tmp_path):
    with pytest.raises(ConfigError, match="times are in its message file"):
        read(write(tmp_path, samples.LOBSTER_BOOK, samples.LOBSTER_NAME.format("orderbook")))


def test_a_file_with_no_symbol_or_date_is_told_them(tmp_path):
    write(tmp_path, samples.LOBSTER_MESSAGES, "message.csv")
    book = write(tmp_path, samples.LOBSTER_BOOK, "orderbook.csv")
    assert read(book, symbols=["ACME"], date=datetime.date(2016, 11, 1)) == story("NSDQ")
    with pytest.raises(ConfigError, match="names no symbol; give one with --symbol"):
        read(book)


def test_our_own_format_carries_market_states(tmp_path):
    text = """\
time,symbol,bid,ask,halted,short_sale_restricted,lower_band,upper_band,last_sale
09:30:00,ACME,,,true,,,,
09:30:00,ACME,10,11,no,Y,9.50,0,10.25
09:30:00,ACME,,,,,,,
"""
    assert read(write(tmp_path, text)) == [
        (OPEN, "ACME", "", 0, 0, 0, 0, (True, None, None, None, None, None)),
        (OPEN, "ACME", "ARCA", 1_000_000, 100, 1_100_000, 100, (False, True, 950_000, 0, 1_025_000, None)),
        (OPEN, "ACME", "ARCA", 0, 0, 0, 0, None),
    ]


def test_polygon_sizes_became_shares_in_november_2025(tmp_path):
    path = write(tmp_path, samples.POLYGON.replace("1478007001250000000", "1762180200000000000"))
    assert [row[4] for row in read(path)] == [300, 5]
    assert [row[4] for row in read(path, lot_size=1)] == [3, 5]


@pytest.mark.parametrize("name", ["TAQ", "TAQ_PANDAS", "WRDS"])
@pytest.mark.parametrize(("day", "sizes"), [("2025-10-31", [300, 500]), ("2025-11-03", [3, 5])])
def test_taq_sizes_became_shares_in_november_2025(tmp_path, name, day, sizes):
    text = getattr(samples, name).replace("2016-11-01", day).replace("01NOV2016", day)
    path = write(tmp_path, text, f"taq_{day.replace('-', '')}.txt")
    assert [row[4] for row in read(path)] == sizes


@pytest.mark.parametrize(
    ("choices", "size", "is_assumed"),
    [
        ({}, 300, True),
        ({"round_lots": {"ACME": 40}}, 120, True),
        ({"date": datetime.date(2026, 1, 5)}, 3, False),
        ({"lot_size": 1}, 3, False),
    ],
)
def test_taq_with_no_date_says_what_it_assumed_unless_it_is_told(tmp_path, choices, size, is_assumed):
    notes = []
    assert read(write(tmp_path, samples.TAQ, "taq.psv"), notes.append, **choices)[0][4] == size
    assert sum("sizes are taken as round lots" in note for note in notes) == is_assumed


@pytest.mark.parametrize("column", ["sym", "Ticker", "instrument", "SYM_ROOT"])
def test_a_symbol_column_by_another_name_keeps_symbols_apart(tmp_path, column):
    path = write(tmp_path, f"time,{column},suffix,bid,ask\n9:30,AAA,,1,2\n9:30,BBB,,3,4\n9:30,AAA,B,5,6\n")
    assert [row[1] for row in read(path)] == ["AAA", "BBB", "AAA B"]
    assert [row[3] for row in read(path, symbols=["AAA"])] == [100_000]


def test_symbols_in_a_column_that_is_not_read_are_never_merged_in_silence(tmp_path):
    path, notes = write(tmp_path, "time,code,bid,ask\n9:30,AAA,1,2\n9:30,BBB,3,4\n"), []
    with pytest.raises(ConfigError, match=r"line 3: the column 'code' holds 'AAA' and 'BBB'.*name it symbol"):
        read(path, symbols=["BBB"])
    read(path, notes.append, symbols=["OTHER"])
    assert "every row is taken as OTHER" in notes[-1]


@pytest.mark.parametrize("text", [samples.POLYGON, samples.KDB])
def test_a_preferred_share_is_not_taken_for_another_company(tmp_path, text):
    path = write(tmp_path, text.replace("ACME", "ACMpE", 1).replace("ACME", "ACMPE"))
    assert [row[1] for row in read(path)] == ["ACMpE", "ACMPE"]


def test_symbols_are_chosen_and_mapped(tmp_path):
    path = write(
        tmp_path, HEADER + "".join(f"09:30:00,{name},{bid},9\n" for bid, name in enumerate("ABCZ", 1))
    )

    def bids(**choices):
        return [(row[1], row[3] // 100_000) for row in read(path, **choices)]

    assert bids(symbols=["b"]) == [("B", 2)]
    assert bids(symbols=["B"], renamed={"A": "Z"}) == [("Z", 1), ("B", 2)]
    assert bids(renamed={"A": "Z"}) == [("Z", 1), ("B", 2), ("C", 3)]
    with pytest.raises(ConfigError, match="there are no rows for X"):
        bids(symbols=["X"])


def test_whatever_is_passed_over_is_noted(tmp_path):
    notes = []
    text = "Desk quotes\ntime,symbol,bid,ask,bidlots\n# late\n09:30:00,A,1,2,5\nTotal,,1,2,5\n"
    path = write(tmp_path, text)
    assert len(read(path, notes.append, symbols=["A", "B"])) == 1
    assert [note.removeprefix(f"{path}, ") for note in notes] == [
        "line 1: skipped 'Desk quotes' above the table",
        "line 2: the column 'bidlots' is not read",
        "line 3: skipped the comment '# late'",
        "line 5: skipped the trailer 'Total 1 2 5'",
        "line 5: the file ends with no rows for B",
    ]


def test_files_may_be_joined_end_to_end(tmp_path):
    assert read(write(tmp_path, samples.TAQ + "\ufeff" + samples.TAQ)) == story("ARCA") * 2


def test_a_ticker_called_end_is_not_a_trailer(tmp_path):
    assert read(write(tmp_path, samples.POLYGON.replace("ACME", "END"))) == story("NBBO", "END")


def test_time_of_day_alone_is_kept_when_no_date_is_known(tmp_path):
    assert read(write(tmp_path, HEADER + "00:00:02,A,1,2", "quotes.csv"))[0][0] == 2 * SECOND


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "there are no quotes below the header"),
        ("a,b\n1,2\n", "no known header"),
        (
            "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Size\n",
            "line 1: this looks like NYSE Daily TAQ, but has no Offer_Price",
        ),
        ("time,symbol,bid,ask,Bid\n", "line 1: there are two 'bid' columns"),
        (HEADER + "09:30:00,A,1,2\n\n09:30:01,A,ten,2\n", "line 4: bid: 'ten' is not a number"),
        (HEADER + "09:30:00,A,1,-2\n", "line 2: ask: '-2' is not a price"),
        (HEADER + "09:30:00,A,1,2\n09:30:01,A,1", "line 3: the table has 4 columns, but this row has 3"),
        (HEADER + "09:30:00,A,1,2\n09:30:0", "line 3: the table has 4 columns, but this row has 1"),
        (HEADER + "09:30:00,A,10,05,10,10\n", "line 2: the table has 4 columns, but this row has 6"),
        (HEADER + "#N/A,A,1,2\n", "line 2: time: '#N/A' is not a time"),
        (HEADER + "09:30:00,,1,2\n", "line 2: symbol: '' is not a symbol"),
        (HEADER + "09:30:00,A,1,2\nEND,,,\n09:30:01,A,1,2\n", "line 3: time: 'END' is not a time"),
        (HEADER + '09:30:00,"A,1,2\n09:30:01,A",1,2\n', "line 2: a quotation mark is not closed"),
        (HEADER + "09:30:00,A,1,2\n2016-11-01 09:30:01,A,1,2\n", "line 3: time: some times .* have none"),
        (HEADER + "x" * 70_000, "line 2: longer than 65,536 characters"),
        ("date,time,symbol,bid,ask\n1/2/2016,9:30,A,1,2\n", "line 2: .* may have the day or the month first"),
        ('{"time": "09:30:00", "symbol": "A"}\n{"time": ', "line 2: not one JSON object"),
        ('[\n{"time": "09:30:00"}]', "this is a JSON array"),
        (gzip.compress(samples.TAQ.encode())[:-20], "the data is damaged or cut short"),
        (samples.TAQ.encode("utf-16")[:-1], "not valid text"),
        (b"PK\x03\x04....", "an Excel workbook"),
        (bytes(range(256)), "not valid text"),
        (samples.TAQ_NBBO, "leaves out each change in which one exchange sets both sides"),
        (samples.DATABENTO_JSON.replace(',"symbol":"ACME"', "", 1), "line 2: this record has 'symbol'"),
        (samples.WRDS_NBBO, "or WRDS's complete_nbbo"),
        (samples.POLYGON.replace(",5,", ",500,"), "line 2: .* in round lots or in shares; set feed.lot_size"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_what_is_wrong_is_named_with_its_file_and_line(tmp_path, content, message):
    path = write(tmp_path, content, "quotes.csv")
    with pytest.raises(ConfigError, match=message) as caught:
        read(path)
    assert str(caught.value).startswith(str(path))


def test_trades_come_from_lobsters_executions_and_from_last_size(tmp_path):
    messages = "34200.25,5,0,40,100150,1\n34201.25,3,12,1200,100700,-1\n"
    trade = (None, None, None, None, 1_001_500, 40)
    assert [row[7] for row in read(write_lobster(tmp_path, messages=messages))] == [trade, None]
    header = "time,symbol,bid,ask,last_sale,last_size\n"
    assert read(write(tmp_path, header + "9:30,A,,,10.015,40\n"))[0][2:] == ("", 0, 0, 0, 0, trade)
    with pytest.raises(ConfigError, match="line 2: last_size: a trade's size needs its price"):
        read(write(tmp_path, header + "9:30,A,1,2,,40\n"))


@pytest.mark.parametrize(("venue", "shares"), [("P", 30_000), ("ARCA", 300)])
def test_a_file_with_taqs_columns_is_in_lots_only_if_its_venues_are_letters(tmp_path, venue, shares):
    header = "time,symbol,exchange,bid_price,bid_size,offer_price,offer_size\n"
    (row,) = read(write(tmp_path, f"{header}2016-11-01T09:30:00,ACME,{venue},10,300,11,300\n"))
    assert (row[2], row[4]) == ("ARCA", shares)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}2016-11-01T09:30:00,BRK.B,10,11\n",
        f"sip_timestamp,bid_price,bid_size,ask_price,ask_size\n{OPEN},10,1,11,1\n",
    ],
)
def test_a_chosen_symbol_may_have_a_dot_in_the_file_or_be_missing_from_polygons(tmp_path, text):
    (row,) = read(write(tmp_path, text), symbols=["BRK B"])
    assert (row[0], row[1], row[4]) == (OPEN, "BRK B", 100)
