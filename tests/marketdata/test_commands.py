import os
import subprocess
import sys

import pytest

from tests.marketdata import samples
from tests.marketdata.samples import write
from tests.marketdata.test_securities import CHANGES, PILOT_LIST

TICKGATE = [sys.executable, "-c", "from tickgate.cli.main import main; main()"]
VENUES = """\
Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size
093000000000000|P|ACME|10.01|1|10.09|1
093001000000000|N|ACME|10.03|1|0|0
093002000000000|N|ACME|0|0|10.05|1
093000500000000|P|BOLT B|.7824|1|0|0
END|20161101|4||||
"""


def tickgate(*arguments):
    return subprocess.run([*TICKGATE, *map(str, arguments)], capture_output=True, text=True, timeout=60)


def test_quotes_prints_the_best_of_the_venues_after_each_row(tmp_path):
    result = tickgate("quotes", write(tmp_path, VENUES))
    assert result.stdout.splitlines() == [
        "time,symbol,bid,ask",
        "2016-11-01T09:30:00.000000000-04:00,ACME,10.01,10.09",
        "2016-11-01T09:30:01.000000000-04:00,ACME,10.03,10.09",
        "2016-11-01T09:30:02.000000000-04:00,ACME,10.01,10.05",
        "2016-11-01T09:30:00.500000000-04:00,BOLT B,0.7824,",
    ]
    assert "line 6: skipped the trailer" in result.stderr


def test_quotes_picks_a_symbol_and_makes_up_no_date(tmp_path):
    result = tickgate("quotes", write(tmp_path, VENUES, "taq.psv"), "--symbol", "bolt b")
    assert result.stdout.splitlines()[1:] == ["09:30:00.500000000,BOLT B,0.7824,"]


def test_securities_prints_the_list_as_of_a_date(tmp_path):
    changes = write(tmp_path, CHANGES, "changes.txt")
    result = tickgate(
        "securities", write(tmp_path, PILOT_LIST), "--changes", changes, "--until", "2016-12-31"
    )
    assert result.stdout == "symbol,group\nACME,C\nBOLT B,G1\nNA,C\n"


@pytest.mark.parametrize(
    ("command", "text"),
    [("quotes", samples.PLAIN.replace("10.07", "ten")), ("securities", "symbol,group\nA,C\nB,D")],
)
def test_a_bad_file_exits_with_its_line_and_no_traceback(tmp_path, command, text):
    result = tickgate(command, write(tmp_path, text))
    assert result.returncode == 2
    assert "quotes_20161101.txt, line 3: " in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_long_file_shows_progress_on_a_terminal_and_leaves_the_csv_clean(tmp_path):
    path = write(
        tmp_path, "time,symbol,bid,ask\n" + "2016-11-01T09:30:00.000000000,ACME,10.00,10.05\n" * 25_000
    )
    screen, terminal = os.openpty()
    with open(tmp_path / "out.csv", "w") as output, open(screen, "rb", buffering=0) as shown:
        environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
        with subprocess.Popen([*TICKGATE, "quotes", path], stdout=output, stderr=terminal, env=environment):
            os.close(terminal)
            text = b""
            while b"%" not in text and (more := shown.read(4096)):
                text += more
    assert path.name.encode() in text
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 25_001
