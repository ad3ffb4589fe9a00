"""Market data in, through a real gateway: a TAQ file sorted by symbol, the synthetic feed, the Pilot list."""

import csv
import random
import re
import statistics
import sys
import time
from pathlib import Path

from tickgate.marketdata.securities import read_securities

from .support import GROUP_SHARES, MEGABYTE, Gateway, pilot_securities, read_flags, scratch, serve

SECURITIES = 2400
FILE_SYMBOLS = 100
POLL_SECONDS = 0.05
REGULAR_HOURS_NS = 23_400 * 10**9
# The columns that are not read still have to be split, so the file has as many as a real one.
HEADER = "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|" + "|".join("abcdefghijklmnop")


def write_taq(path: Path, rows: int) -> None:
    draw = random.Random(1)
    each = rows // FILE_SYMBOLS
    with path.open("w") as file:
        print(HEADER, file=file)
        for symbol in range(FILE_SYMBOLS):
            cents = draw.randrange(2000, 9000)
            for number in range(each):
                second, fraction = divmod(int((number + draw.random()) * REGULAR_HOURS_NS / each), 10**9)
                clock = time.strftime("%H%M%S", time.gmtime(34_200 + second)) + f"{fraction:09}"
                cents = max(100, cents + draw.choice((-1, 0, 0, 1)))
                bid = f"{cents / 100}|{draw.randrange(1, 30)}"
                ask = f"{(cents + draw.randrange(1, 9)) / 100}|{draw.randrange(1, 30)}"
                venue = draw.choice("KNPQZ")
                file.write(f"{clock}|{venue}|S{symbol:04}|{bid}|{ask}|R|{number}|0||||N||0||||{clock}||| \n")


def bare_csv_seconds(path: Path) -> float:
    began = time.perf_counter()
    with path.open(newline="") as file:
        for _ in csv.reader(file, delimiter="|"):
            pass
    return time.perf_counter() - began


def peak_bytes(gateway: Gateway) -> int:
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{gateway.process.pid}/status").read_text())
    assert peak
    return int(peak[1]) * 1024


def wait_for_the_end(gateway: Gateway, rows: int) -> list[float]:
    """Returns how long each request took meanwhile."""
    answers = []
    while True:
        asked = time.perf_counter()
        status = gateway.http.get("/feed").raise_for_status().json()
        answers.append(time.perf_counter() - asked)
        if status["state"] not in ("loading", "running"):
            break
        time.sleep(POLL_SECONDS)
    if (status["state"], status["applied"]) != ("finished", rows):
        sys.exit(f"failed: expected {rows:,} rows, but the feed says {status}")
    return answers


def time_replay(rows: int) -> int:
    """Returns the gateway's peak memory."""
    rows -= rows % FILE_SYMBOLS
    with scratch() as folder:
        path = folder / "taq_20161101.psv"
        write_taq(path, rows)
        baseline = rows / bare_csv_seconds(path)
        with serve(f"[feed]\nsource = '{path}'\nspeed = 'max'\n" + pilot_securities(FILE_SYMBOLS)) as gateway:
            began = time.perf_counter()
            answers = wait_for_the_end(gateway, rows)
            # The file's first rows are read as the gateway starts, so that time counts too.
            first = rows / (gateway.start_seconds + time.perf_counter() - began)
            began = time.perf_counter()
            gateway.http.post("/reset").raise_for_status()
            wait_for_the_end(gateway, rows)
            again = rows / (time.perf_counter() - began)
            peak = peak_bytes(gateway)
    print(
        f"{rows:,} rows: started, read, sorted and played at {first:,.0f} a second, "
        f"{first / baseline:.2f}x a bare csv.reader's {baseline:,.0f}; after a reset {again:,.0f}, "
        f"{again / baseline:.2f}x. Peak memory {peak / MEGABYTE:.0f} MB. Meanwhile the API answered in "
        f"{statistics.median(answers) * 1000:.1f} ms (median), {max(answers) * 1000:.0f} ms at worst"
    )
    return peak


def time_synthetic(rate: int, seconds: float) -> None:
    with serve(f"[feed]\nrate = {rate}\n" + pilot_securities(SECURITIES)) as gateway:
        rows, cpu = gateway.http.get("/feed").json()["applied"], gateway.cpu_seconds()
        began = time.perf_counter()
        time.sleep(seconds)
        rows, cpu = gateway.http.get("/feed").json()["applied"] - rows, gateway.cpu_seconds() - cpu
        elapsed = time.perf_counter() - began
    print(
        f"Synthetic, {SECURITIES:,} securities: {rows / elapsed:,.0f} quotes a second "
        f"on {cpu / elapsed:.0%} of a core"
    )


def time_pilot_list() -> None:
    with scratch() as folder:
        path = folder / "pilot.txt"
        path.write_text(
            "Ticker_Symbol|Security_Name|Listing_Exchange|Effective_Date|Tick_Size_Pilot_Program_Group\n"
            + "".join(
                f"S{number:04}|Company {number}, Inc.|N|20160906|{GROUP_SHARES[number % len(GROUP_SHARES)]}\n"
                for number in range(SECURITIES)
            )
        )
        began = time.perf_counter()
        count = len(read_securities(path, None, None, print))
        print(
            f"A Pilot list of {count:,} securities is read in {(time.perf_counter() - began) * 1000:.0f} ms"
        )


def main() -> None:
    flags = read_flags(__doc__, rows=1_000_000, more_rows=10_000_000, rate=10_000, seconds=5.0)
    time_pilot_list()
    time_synthetic(flags.rate, flags.seconds)
    fewer, more = time_replay(flags.rows), time_replay(flags.more_rows)
    print(f"Memory at {flags.more_rows:,} rows is {more / fewer:.2f}x that at {flags.rows:,}")


if __name__ == "__main__":
    main()
