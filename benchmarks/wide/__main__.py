import sys

from . import over_fix, over_http, tools  # noqa: F401  # Importing them registers their cases.
from .runner import main

sys.exit(main())
