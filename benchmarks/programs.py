"""Build and run the programs in native/. The peer needs a C++ compiler and Debian's libquickfix-dev."""

import atexit
import json
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from .support import SYMBOL, scratch

SOURCES = Path(__file__).parent / "native"
RECIPES = {
    "driver": ["cc", "driver.c"],
    "mirror": ["cc", "mirror.c"],
    # QuickFIX 1.15's headers have exception specifications, which C++17 dropped.
    "peer": ["c++", "-std=c++14", "-Wno-deprecated", "peer.cpp", "-lquickfix", "-lpthread", "-ldl"],
}


@cache
def build(name: str) -> Path:
    folder = tempfile.mkdtemp(prefix="tickgate-benchmark-")
    atexit.register(shutil.rmtree, folder)
    program = Path(folder, name)
    try:
        subprocess.run([*RECIPES[name], "-O2", "-o", program], cwd=SOURCES, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"cannot build the {name} ({error}): on Debian, install g++ and libquickfix-dev")
    return program


@contextmanager
def acceptor(name: str) -> Iterator[int]:
    """Start the peer or the mirror, whose CompID is its name in capitals, and give its port."""
    program = build(name)
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        port: int = placeholder.getsockname()[1]
    with scratch() as store:
        command = [str(program), str(port), *([str(store)] if name == "peer" else [])]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout
                if not process.stdout.readline():
                    sys.exit(f"the {name} did not start")
                yield port
            finally:
                process.kill()


def start_driver(port: int, target: str, orders: int, window: int) -> subprocess.Popen[bytes]:
    arguments = [build("driver"), port, target, SYMBOL, orders + orders % 2, window]
    return subprocess.Popen(list(map(str, arguments)), stdout=subprocess.PIPE)


def figures_of(driver: subprocess.Popen[bytes]) -> dict[str, float]:
    """Wait for its rate, p50_us, p99_us, and the share of the time that it was busy."""
    output, _ = driver.communicate()
    if driver.returncode:
        sys.exit("the driver's run failed")
    return dict(json.loads(output))


def drive(port: int, target: str, orders: int, window: int) -> dict[str, float]:
    return figures_of(start_driver(port, target, orders, window))
