"""What the scripts share: a virtual environment that has this checkout installed, uncompiled."""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = sys.platform == "win32"


def python_in(name: str, target: str) -> str:
    """The environment's Python. `target` is installed first, unless pyproject.toml is as it was then."""
    if sys.hexversion < 0x030B0000:
        sys.exit("tickgate needs Python 3.11 or later")
    folder = ROOT / name
    python, mark = str(folder / ("Scripts/python.exe" if WINDOWS else "bin/python")), folder / "installed"
    if not mark.exists() or mark.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        print(f"Installing tickgate in {name}. This is done once.", file=sys.stderr, flush=True)
        make, pip = [sys.executable, "-m", "venv", str(folder)], [python, "-m", "pip"]
        if subprocess.run(make, capture_output=True).returncode:
            # Debian's Python makes environments without pip, so the machine's own pip does the work.
            subprocess.run([*make, "--without-pip"], check=True)
            pip = [sys.executable, "-m", "pip", "--python", python]
        install = [*pip, "install", "--quiet", "--disable-pip-version-check", "--editable", target]
        if failure := subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
            sys.exit(failure)
        mark.touch()
    return python


def become(*command: str) -> None:
    """Windows cannot replace a process. There this one waits, and leaves Ctrl-C to its child."""
    if not WINDOWS:
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(child.wait())
