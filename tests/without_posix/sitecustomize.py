"""With this folder on PYTHONPATH, a test and every process that it starts lack what Windows lacks."""

import os
import select
import sys
from contextlib import suppress

# It gets fcntl first, in place of the msvcrt that it has on Windows. The scripts' own Python lacks it.
with suppress(ImportError):
    import filelock  # noqa: F401

for module in ("fcntl", "resource", "termios", "uvloop"):
    sys.modules[module] = None
for name in ("pread", "pwrite", "fdatasync"):
    vars(os).pop(name, None)
vars(select).pop("poll", None)
