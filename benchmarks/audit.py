"""How fast `tickgate audit` reads a log, against a bare simplefix parse of it, and in how much memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from simplefix import FixParser

from tickgate.fix.codec import frame
from tickgate.fix.values import SECOND, write_timestamp

from .support import MEGABYTE, read_flags

START = 1_478_010_600 * SECOND
APART = SECOND // 2000
TERMS = "21=1|55=ACME|54=1|40=2|47=A"
REPORT = "20=0|55=ACME|54=1|38=100|6=0"


def script() -> Iterator[tuple[bool, str]]:
    """Orders that are acknowledged and then filled, or replaced and cancelled, in turn."""
    yield True, "A|98=0|108=30"
    yield False, "A|98=0|108=30"
    for n in range(sys.maxsize):
        yield True, f"D|11=o{n}|{TERMS}|38=100|44=10.05|60=NOW"
        yield False, f"8|37={n}|17=a{n}|11=o{n}|150=0|39=0|14=0|151=100|{REPORT}"
        if n % 2:
            yield False, f"8|37={n}|17=f{n}|11=o{n}|150=2|39=2|14=100|151=0|32=100|31=10.05|{REPORT}"
        else:
            yield True, f"G|11=r{n}|41=o{n}|{TERMS}|38=100|44=10.10|60=NOW"
            yield False, f"8|37={n}|17=r{n}|11=r{n}|41=o{n}|150=5|39=5|14=0|151=100|{REPORT}"
            yield True, f"F|11=c{n}|41=r{n}|55=ACME|54=1|38=100|60=NOW"
            yield False, f"8|37={n}|17=c{n}|11=c{n}|41=r{n}|150=4|39=4|14=0|151=0|{REPORT}"


def write_log(path: Path, messages: int) -> None:
    """In the layout of QuickFIX's message log."""
    numbers = {True: 0, False: 0}
    with path.open("wb") as log:
        for count, (from_client, text) in zip(range(messages), script(), strict=False):
            numbers[from_client] += 1
            msg_type, _, body = text.partition("|")
            route = "49=DESK|50=1|56=EDGA|57=TEST" if from_client else "49=EDGA|50=TEST|56=DESK|57=1"
            now = write_timestamp(START + count * APART)
            fields = f"35={msg_type}|{route}|34={numbers[from_client]}|52=NOW|{body}|".replace("NOW", now)
            log.write(b"%b : %b\n" % (now.encode(), frame("FIX.4.2", fields.replace("|", "\x01"))))


def audit(log: Path, securities: Path, messages: int) -> tuple[float, int]:
    """The whole command's seconds, start-up included, and its peak resident bytes."""
    command = [
        sys.executable,
        "-m",
        "tickgate.cli",
        "audit",
        str(log),
        "--json",
        "--securities",
        str(securities),
    ]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        record = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if (record["messages"], record["errors"]) != (messages, 0):
        raise SystemExit(f"the audit read {record['messages']:,} messages and found {record['findings'][:3]}")
    return time.perf_counter() - began, usage.ru_maxrss * 1024


def parse_with_simplefix(log: Path) -> float:
    parser, began = FixParser(), time.perf_counter()
    with log.open("rb") as lines:
        for line in lines:
            parser.append_buffer(line[line.index(b"8=FIX") : -1])
            if parser.get_message() is None:
                raise SystemExit(f"simplefix could not read {line!r}")
    return time.perf_counter() - began


def main() -> None:
    flags = read_flags(__doc__, messages=1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        log, securities = Path(folder, "fix.log"), Path(folder, "securities.csv")
        securities.write_text("symbol,group\nACME,G2\n")
        write_log(log, flags.messages)
        seconds, memory = audit(log, securities, flags.messages)
        bare = parse_with_simplefix(log)
        print(
            f"Audit of {flags.messages:,} messages ({log.stat().st_size / MEGABYTE:.0f} MB): "
            f"{flags.messages / seconds:,.0f} a second. A bare simplefix parse: "
            f"{flags.messages / bare:,.0f} a second: {bare / seconds:.1f}x"
        )
        write_log(log, 3 * flags.messages)
        _, more_memory = audit(log, securities, 3 * flags.messages)
        print(
            f"Memory: {memory / MEGABYTE:.0f} MB, and {more_memory / MEGABYTE:.0f} MB for three times the log"
        )


if __name__ == "__main__":
    main()
