"""Made-up quotes in each vendor's shape. All tell one story about ACME on 2016-11-01.

At 09:30:00.25 in New York there is a bid of 10.01 for 300 shares. A second later it is 10.02 for 500,
with an offer of 10.07 for 1,200.
"""

from tickgate.marketdata.quotefile import QuoteChoices, open_quotes

SECOND = 1_000_000_000
OPEN = 1_478_007_000 * SECOND


def story(venue, symbol="ACME"):
    return [
        (OPEN + SECOND // 4, symbol, venue, 1_001_000, 300, 0, 0, None),
        (OPEN + SECOND * 5 // 4, symbol, venue, 1_002_000, 500, 1_007_000, 1200, None),
    ]


TAQ = """\
Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition|Security_Status_Indicator
093000250000000|P|ACME|10.01|3|0|0|R|
093001250000000|P|ACME|10.02|5|10.07|12|R|
END|20161101|2||||||
"""
TAQ_NBBO = """\
Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|\
Best_Bid_Price|Best_Bid_Size|Best_Offer_Price|Best_Offer_Size
093000250000000|P|ACME|10.01|3|0|0|10.01|3|0|0
093001250000000|N|ACME|9.9|1|10.07|12|10.02|5|10.07|12
"""
TAQ_PANDAS = """\
,Time,Exchange,Symbol,Bid_Price,Bid_Size,Offer_Price,Offer_Size,Date
0,2016-11-01 09:30:00.250000,P,ACME,10.01,3.0,0.0,0.0,2016-11-01
1,2016-11-01 09:30:01.250000,P,ACME,10.020000000000001,5.0,10.07,12.0,2016-11-01
"""
WRDS = """\
DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SYM_ROOT,SYM_SUFFIX
2016-11-01,9:30:00.250000000,T,10.01,3,0,0,R,ACME,B
2016-11-01,9:30:01.250000000,T,10.02,5,10.07,12,R,ACME,B
"""
WRDS_NBBO = """\
DATE,TIME_M,BEST_BID,BEST_BIDSIZ,BEST_ASK,BEST_ASKSIZ,SYM_ROOT,SYM_SUFFIX
01NOV2016,9:30:00.25,10.01,3,.,.,ACME,
01NOV2016,9:30:01.25,10.02,5,10.07,12,ACME,
"""
WRDS_COMPLETE_NBBO = """\
DATE,TIME_M,SYM_ROOT,SYM_SUFFIX,BEST_BID,Best_BidSizeShares,BEST_ASK,Best_AskSizeShares
01NOV2016,9:30:00.25,ACME,,10.01,300,.,.
01NOV2016,9:30:01.25,ACME,,10.02,500,10.07,1200
"""
DATABENTO_JSON = """\
{"ts_recv":"1478007000250000000","hd":{"ts_event":"1478007000249000000","publisher_id":2,"instrument_id":77},\
"levels":[{"bid_px":"10010000000","ask_px":"9223372036854775807","bid_sz":300,"ask_sz":0}],"symbol":"ACME"}
{"ts_recv":"2016-11-01T13:30:01.25Z","hd":{"ts_event":null,"publisher_id":2,"instrument_id":77},\
"levels":[{"bid_px":"10.020000000","ask_px":"10.070000000","bid_sz":500,"ask_sz":1200}],"symbol":"ACME"}
"""
DATABENTO_RAW = """\
ts_recv,ts_event,publisher_id,instrument_id,price,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol
1478007000250000000,1478007000249000000,2,77,10010000000,10010000000,9223372036854775807,300,0,ACME
1478007001250000000,1478007001249000000,2,77,10070000000,10020000000,10070000000,500,1200,ACME
"""
DATABENTO_PRETTY = """\
ts_recv,ts_event,publisher_id,instrument_id,price,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol
2016-11-01T13:30:00.250000000Z,,2,77,,10.010000000,,300,0,ACME.B
2016-11-01T13:30:01.250000000Z,,2,77,,10.020000000,10.070000000,500,1200,ACME.B
"""
POLYGON = """\
ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,conditions,sip_timestamp
ACME,0,0.0,0,11,10.01,3,"1,81",1478007000250000000
ACME,12,10.07,12,11,10.02,5,"1,81",1478007001250000000
"""
PLAIN = """\
time,symbol,venue,bid,bid_size,ask,ask_size
2016-11-01T09:30:00.25-04:00,ACME,NYSE,10.01,300,,
2016-11-01T09:30:01.25-04:00,ACME,NYSE,10.02,500,10.07,1200
"""
KDB = """\
time,sym,ex,bid,ask,bsize,asize
2016.11.01D09:30:00.250000000,ACME,N,10.01,,300,
2016.11.01D09:30:01.250000000,ACME,N,10.02,10.07,500,1200
"""
KDB_BY_DATE = """\
date,time,sym,bid,ask,bsize,asize
2016.11.01,0D09:30:00.250000000,ACME,10.01,0n,300,0N
2016.11.01,0D09:30:01.250000000,ACME,10.02,10.07,500,1200
"""
JSON_LINES = """\
{"time": "2016-11-01 09:30:00.25", "symbol": "ACME", "bid": 10.01, "bid_size": 300, "ask": null}
{"Ask_Size": 1200, "ask": "10.07", "bid": "10.02", "bid_size": 500, "symbol": "acme", "time": 1478007001.25}
"""
LOBSTER_BOOK = """\
9999999999,0,100100,300
100700,1200,100200,500
"""
LOBSTER_MESSAGES = """\
34200.25,1,11,300,100100,1
34201.25,1,12,1200,100700,-1
"""
LOBSTER_NAME = "ACME_2016-11-01_34200000_57600000_{}_1.csv"

WITH_HEADERS = {
    "taq": (TAQ, story("ARCA")),
    "taq through pandas": (TAQ_PANDAS, story("ARCA")),
    "wrds": (WRDS, story("NSDQ", "ACME B")),
    "wrds complete nbbo": (WRDS_COMPLETE_NBBO, story("NBBO")),
    "databento raw": (DATABENTO_RAW, story("DB2")),
    "databento pretty": (DATABENTO_PRETTY, story("DB2", "ACME B")),
    "polygon": (POLYGON, story("NBBO")),
    "kdb+": (KDB, story("NYSE")),
    "kdb+ by date": (KDB_BY_DATE, story("ARCA")),
    "plain, with a vendor's names": (
        PLAIN.replace("bid,", "bid_price,").replace("ask,", "ask_price,"),
        story("NYSE"),
    ),
    "polygon, reissued in shares": (
        POLYGON.replace(",3,", ",300,").replace(",5,", ",500,").replace(".07,12", ".07,1200"),
        story("NBBO"),
    ),
    "taq in picoseconds": (TAQ.replace("250000000|", "250000000999|"), story("ARCA")),
    "polygon in picoseconds": (POLYGON.replace("250000000\n", "250000000999\n"), story("NBBO")),
    "plain": (PLAIN, story("NYSE")),
}


def write(folder, content, name="quotes_20161101.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_lobster(folder, book=LOBSTER_BOOK, messages=LOBSTER_MESSAGES):
    write(folder, messages, LOBSTER_NAME.format("message"))
    return write(folder, book, LOBSTER_NAME.format("orderbook"))


def read(path, note=lambda _: None, **choices):
    with open_quotes(path, QuoteChoices(**choices), note) as file:
        return [row for row in file.rows() if row]
