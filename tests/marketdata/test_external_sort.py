import random
from contextlib import closing

import pytest

from tickgate.marketdata.external_sort import ExternalSort


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_rows_come_back_in_time_order_and_ties_keep_the_files_order(count):
    draw = random.Random(count)
    rows = [(draw.randrange(500), "ACME", "ARCA", number, 100, 0, 0, None) for number in range(count)]
    with closing(ExternalSort()) as sorter:
        for row in rows:
            sorter.add(row)
        assert list(sorter.rows()) == list(sorter.rows()) == sorted(rows, key=lambda row: row[0])
