import random
from contextlib import closing

import pytest

from tickgate.marketdata.external_sort import CHUNK_ROWS, ExternalSort


def row(time, number):
    return time, "ACME", "ARCA", number, 100, 0, 0, None


@pytest.mark.parametrize("count", [0, 1, CHUNK_ROWS, 3 * CHUNK_ROWS + 5])
def test_rows_come_back_in_time_order_and_ties_keep_the_files_order(count):
    draw = random.Random(count)
    rows = [row(draw.randrange(500), number) for number in range(count)]
    with closing(ExternalSort()) as sorter:
        steps = sum(1 for _ in sorter.fill([None, *rows]))
        assert list(sorter.rows()) == list(sorter.rows()) == sorted(rows, key=lambda row: row[0])
    assert steps > count // 200


def test_more_runs_than_one_merge_takes():
    runs = 11
    with closing(ExternalSort(runs_at_once=3)) as sorter:
        list(sorter.fill(row(number % CHUNK_ROWS, number) for number in range(runs * CHUNK_ROWS)))
        expected = (run * CHUNK_ROWS + time for time in range(CHUNK_ROWS) for run in range(runs))
        assert all(row[3] == number for row, number in zip(sorter.rows(), expected, strict=True))
