"""The system under test, which is called on a thread of its own, so that the venue keeps serving."""

import asyncio
import queue
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from operator import ne
from typing import Any, Final, Protocol

from pydantic import ValidationError

from ...gateway.audit.books import BookedOrder, Books
from .adapter import EXIT_PATIENCE, Adapter
from .bell import Bell
from .events import CannotExploreError, VerdictError
from .plan import Patience

_LONGEST_QUOTE: Final = 300


class System(Protocol):
    """A request returns None or `{}` once it is on its way, or else `{"refused": why}`."""

    def order(self, ref: str, symbol: str, side: str, quantity: int, price: str, /) -> object: ...
    def cancel(self, ref: str, /) -> object: ...
    def replace(self, ref: str, quantity: int, price: str, /) -> object: ...
    def books(self) -> object: ...
    def close(self) -> object: ...


@dataclass(frozen=True)
class Whereabouts:
    """Where a system finds the venue."""

    host: str
    port: int
    sender: str
    comp_id: str
    backup_port: int | None = None

    def as_variables(self) -> dict[str, str]:
        return {
            "TICKGATE_HOST": self.host,
            "TICKGATE_FIX_PORT": str(self.port),
            "TICKGATE_SENDER": self.sender,
            "TICKGATE_COMP_ID": self.comp_id,
        } | ({"TICKGATE_BACKUP_PORT": str(self.backup_port)} if self.backup_port else {})


Starter = Callable[[Whereabouts], System]


class _Call:
    def __init__(self, function: Callable[[], object]) -> None:
        self.bell = Bell()
        self.is_done = False
        self.answer: object = None
        self.error: BaseException | None = None
        self._function = function
        self._loop = asyncio.get_running_loop()

    def run(self) -> None:
        try:
            self.answer = self._function()
        except BaseException as error:  # SystemExit too is the system's crash, and not ours.
            self.error = error
        self.is_done = True
        with suppress(RuntimeError):  # A call that hung may end after the loop has.
            self._loop.call_soon_threadsafe(self.bell.ring)


def _new_worker() -> queue.SimpleQueue[_Call | None]:
    """A thread that runs calls until it is given None. An executor would wait at exit for one that hangs."""
    calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()

    def work() -> None:
        while call := calls.get():
            call.run()

    threading.Thread(target=work, name="system under test", daemon=True).start()
    return calls


def _padded(items: Sequence[object], length: int) -> list[object]:
    return [*items[:length], *[None] * (length - len(items))]


class Driver:
    """Each call raises VerdictError if the system crashes or hangs, and CannotExploreError for nonsense."""

    def __init__(self, patience: Patience, is_logged_on: Callable[[], bool]) -> None:
        self._patience = patience
        self._is_logged_on = is_logged_on
        self._worker = _new_worker()
        self._latest: _Call | None = None
        self._system: Any = None
        self._given: list[object] = []  # A copy of the orders in the last books.
        self._read: list[BookedOrder] = []  # The same, as they were read.

    async def start(self, starter: Starter, whereabouts: Whereabouts) -> None:
        def start() -> None:
            self._system = starter(whereabouts)

        await self._call("the call that starts it", start)

    async def request(self, verb: str, *arguments: object) -> str:
        """Returns why the system refused, or "" if it did not."""
        answer = await self._call(f"`{verb}`", lambda: getattr(self._system, verb)(*arguments))
        if answer in (None, {}, {"refused": None}):  # Typed languages write an empty field as null.
            return ""
        if isinstance(answer, Mapping) and "refused" in answer:
            return str(answer["refused"]) or "no reason given"
        raise self._nonsense(verb, answer, 'expected {} or {"refused": "why"}')

    async def books(self) -> Books:
        answer = await self._call("`books`", lambda: self._system.books())
        if not isinstance(answer, Mapping):
            raise self._nonsense("books", answer, 'expected {"orders": [...], "positions": {...}}')
        try:
            return self._read_books(answer)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise self._nonsense(
                "books", answer, f"{'.'.join(map(str, error['loc']))}: {error['msg']}"
            ) from None

    def _read_books(self, answer: Mapping[str, object]) -> Books:
        """Nearly every order is as it was last time, and is not read again."""
        entries = answer.get("orders")
        if not isinstance(entries, list):
            return Books.model_validate(answer)
        count = len(entries)
        given, orders = (_padded(each, count) for each in (self._given, self._read))
        changed = list(compress(range(count), map(ne, entries, given)))
        for place in changed:
            orders[place] = entries[place]
        books = Books.model_validate({**answer, "orders": orders})
        for place in changed:
            given[place] = dict(entries[place])  # The system may go on to change its own.
        self._given, self._read = given, books.orders or []
        return books

    def last_words(self) -> str:
        return self._system.last_words() if isinstance(self._system, Adapter) else ""

    async def close(self) -> None:
        """Whatever goes wrong now is no part of the verdict."""
        if self._latest is not None and not self._latest.is_done:
            self._worker.put(None)
            self._worker = _new_worker()
        self._patience = Patience(2 * EXIT_PATIENCE, 2 * EXIT_PATIENCE, 0)
        try:
            with suppress(VerdictError):
                await self._call("`close`", lambda: self._system is None or self._system.close())
        except asyncio.CancelledError:
            if isinstance(self._system, Adapter):
                self._system.kill()
            raise
        finally:
            self._worker.put(None)

    async def _call(self, name: str, function: Callable[[], object]) -> object:
        """A system that is starting, or has lost its connection, may take no call until it has logged on."""
        self._latest = call = _Call(function)
        began = last_away = time.monotonic()
        self._worker.put(call)
        while not await call.bell.rings_within(0.1) and not call.is_done:
            now, is_away = time.monotonic(), self._system is None or not self._is_logged_on()
            last_away = now if is_away else last_away
            seconds = self._patience.logon if is_away else self._patience.answer
            if now - (began if is_away else last_away) >= seconds:
                raise VerdictError("hang", f"no answer to {name} came in {seconds:g} s")
        if call.error is None:
            return call.answer
        if isinstance(call.error, VerdictError | CannotExploreError):
            raise call.error
        trace = "".join(traceback.format_exception(call.error, limit=-5)).rstrip()
        raise VerdictError("crash", f"{name} raised {type(call.error).__name__}\n{trace}")

    def _nonsense(self, verb: str, answer: object, problem: str) -> CannotExploreError:
        is_adapter = isinstance(self._system, Adapter)
        quoted = repr(self._system.last_line if is_adapter else answer)
        quoted = quoted[:_LONGEST_QUOTE] + ("..." if len(quoted) > _LONGEST_QUOTE else "")
        hint = ". Its logs belong on standard error" if is_adapter and isinstance(answer, str) else ""
        return CannotExploreError(f"the answer to `{verb}` was {quoted}; {problem}{hint}")
