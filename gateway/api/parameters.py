"""A misspelt filter must not pass unnoticed: a change would then reach more than was meant."""

import difflib
from typing import Final
from urllib.parse import quote

from fastapi import HTTPException, Request
from fastapi.dependencies.models import Dependant

_MOST_NAMED: Final = 10


async def check_query(request: Request) -> None:
    """Refuse a change with a query parameter or a body that it does not take. A GET only gets a Warning."""
    is_change = request.method not in ("GET", "HEAD")
    takes_no_body = is_change and request.scope["route"].body_field is None
    if takes_no_body and (await request.body()).strip() not in (b"", b"{}", b"null"):
        raise HTTPException(422, "body: this call takes none")
    if not request.query_params:
        return
    known = _query_names(request.scope["route"].dependant)
    unknown = [name[:64] for name in request.query_params if name not in known][:_MOST_NAMED]
    if not is_change:
        # RFC 7234 section 5.5: 299 is a warning of no particular kind.
        request.state.warning = ", ".join(
            f'299 tickgate "The unknown query parameter {quote(name)} was ignored{_hint(name, known)}"'
            for name in unknown
        )
    elif unknown:
        hint = _hint(unknown[0], known)
        raise HTTPException(422, f"{quote(unknown[0])}: this call has no such query parameter{hint}")
    elif empty := [name for name, value in request.query_params.items() if not value]:
        raise HTTPException(422, f"{empty[0]}: it is empty; give it a value, or leave it out")
    elif twice := [name for name in request.query_params if len(request.query_params.getlist(name)) > 1]:
        raise HTTPException(422, f"{twice[0]}: it is given more than once; make a call for each value")


def _query_names(dependant: Dependant) -> set[str]:
    own = {parameter.alias for parameter in dependant.query_params}
    return own.union(*map(_query_names, dependant.dependencies))


def _hint(name: str, known: set[str]) -> str:
    return "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(name, known, n=1))
