"""A run's result as JSON, and as a page that needs no other file."""

import json
import os
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Final

from . import charts, wording
from .load_error import LoadError
from .measurements import LoadResult
from .verdict import duration

STANDARD_OUTPUT: Final = Path("-")


def check_writable(*paths: Path | None) -> None:
    """A mistyped folder is better found before a long run than after it."""
    for path in filter(None, paths):
        if path != STANDARD_OUTPUT and not os.access(path if path.exists() else path.parent, os.W_OK):
            raise LoadError(f"cannot write {path}: its folder is missing, or it is read-only")


def write_reports(result: LoadResult, json_path: Path | None, html_path: Path | None) -> None:
    for path, render in [(json_path, to_json), (html_path, to_html)]:
        try:
            if path == STANDARD_OUTPUT and render is to_json:  # One line, which a merge can find in a log.
                print(json.dumps(asdict(result)), flush=True)
            elif path is not None:
                path.write_text(render(result), "utf-8")
        except OSError as error:
            raise LoadError(f"cannot write {path}: {error.strerror}") from None


def to_json(result: LoadResult) -> str:
    return json.dumps(asdict(result), indent=2) + "\n"


def to_html(result: LoadResult) -> str:
    import jinja2  # Slow to import, and only this needs it.

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters.update(duration=duration, whole="{:,.0f}".format, brief="{:g}".format)
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.render(result=result, charts=charts.charts(result), frame=charts, wording=wording)
