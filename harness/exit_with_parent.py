"""Run as a module, this is `tickgate ARGS`, stopped when its standard input closes.

The parent holds the other end of that pipe and never writes to it. However the parent dies, the system closes
the pipe, so no gateway outlives a killed test run.
"""

import os
import runpy
import signal
import threading
import time

GRACE = 5.0


def _stop_with_parent() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("tickgate.cli", run_name="__main__")
