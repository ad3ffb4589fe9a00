"""What the file commands say on standard error, beside the CSV that they print."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

LONG_FILE_BYTES = 1_000_000


def print_note(note: str) -> None:
    print(f"note: {note}", file=sys.stderr)


@contextmanager
def file_progress(path: Path) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the bytes read. Rows that scroll past show progress by themselves."""
    if (
        not sys.stderr.isatty()
        or sys.stdout.isatty()
        or not path.is_file()
        or path.stat().st_size < LONG_FILE_BYTES
    ):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(escape(path.name), total=path.stat().st_size)
        yield lambda position: progress.update(task, completed=position)
