"""A quote file's rows in time order, kept on disk, since a day of quotes does not fit in memory."""

import marshal
import sqlite3
from collections.abc import Iterator
from typing import Final

from .quotefile import Row


class ExternalSort:
    """Raises sqlite3.Error if the temporary folder has no room."""

    def __init__(self) -> None:
        self.count = 0
        self._database: Final = sqlite3.connect("")  # With no name, a temporary file.
        self._database.execute("PRAGMA journal_mode = OFF")
        self._database.execute(
            "CREATE TABLE quotes (time, line, row, PRIMARY KEY (time, line)) WITHOUT ROWID"
        )

    def add(self, row: Row) -> None:
        self.count += 1
        self._database.execute(
            "INSERT INTO quotes VALUES (?, ?, ?)", (row[0], self.count, marshal.dumps(row))
        )

    def rows(self, after: int = -1) -> Iterator[Row]:
        """Those later than a time. Rows of one time keep the order in which they were added."""
        for (row,) in self._database.execute(
            "SELECT row FROM quotes WHERE time > ? ORDER BY time, line", [after]
        ):
            yield marshal.loads(row)

    def span(self) -> tuple[int, int]:
        """The times of the first row and the last."""
        query = "SELECT (SELECT MIN(time) FROM quotes), (SELECT MAX(time) FROM quotes)"
        first, last = self._database.execute(query).fetchone()
        return first, last

    def close(self) -> None:
        self._database.close()
