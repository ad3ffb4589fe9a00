"""`tickgate load` in this process, which spares an interpreter's start for each run."""

import json

from typer.testing import CliRunner

from tickgate.cli.main import app
from tickgate.config.config_error import ConfigError

UNSET = dict.fromkeys(["TICKGATE_FIX_PORT", "TICKGATE_PASSWORD", "TICKGATE_TOKEN"])


def run_load(folder, *flags, **environment):
    """The finished command, with its reports as `json`, `html` and `result`, and its `failed` checks."""
    files = folder / "result.json", folder / "result.html"
    for path in files:
        path.unlink(missing_ok=True)
    arguments = ["load", "--json", files[0], "--html", files[1], *flags]
    done = CliRunner().invoke(app, list(map(str, arguments)), env=UNSET | environment)
    assert isinstance(done.exception, SystemExit | ConfigError | None), done.exception
    done.json, done.html = (path.read_text("utf-8") if path.exists() else "null" for path in files)
    done.result = json.loads(done.json)
    done.failed = {c["name"]: c["detail"] for c in (done.result or {}).get("checks", []) if not c["passed"]}
    return done
