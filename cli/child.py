"""A gateway for the harness: `tickgate serve`, with settings on its standard input, until that input ends.

The parent holds the other end of the pipe. However the parent dies, the system closes it, so no gateway
outlives a killed test run. That is also a clean stop on Windows, which has no SIGTERM.
"""

import gc
import json
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Final

from ..config.config_error import ConfigError

GRACE: Final = 5.0


def _stop_with_parent(stop: Callable[[], object]) -> None:
    def watch() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            pass
        try:
            stop()
            time.sleep(GRACE)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    gc.disable()
    from ..config.settings import settings_for_a_test
    from .serving import run_gateway

    config, keys = json.loads(sys.stdin.buffer.readline())
    try:
        run_gateway(settings_for_a_test(config and Path(config), keys), None, _stop_with_parent)
    except ConfigError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
