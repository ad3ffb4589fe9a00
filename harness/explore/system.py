"""The system under test, which is called on a thread of its own, so that the venue keeps serving."""

import asyncio
import queue
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from typing import Any, Final, Protocol

from pydantic import ValidationError

from ...gateway.audit.books import BookedOrder, Books
from .adapter import EXIT_PATIENCE, Adapter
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


class _Worker:
    """An executor of one thread. The standard one would wait at exit for a call that hangs."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], object], Future[object]] | None] = (
            queue.SimpleQueue()
        )
        threading.Thread(target=self._run, name="system under test", daemon=True).start()

    def submit(self, call: Callable[[], object]) -> "Future[object]":
        self._calls.put((call, future := Future[object]()))
        return future

    def stop(self) -> None:
        self._calls.put(None)

    def _run(self) -> None:
        while job := self._calls.get():
            call, future = job
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:  # SystemExit too is the system's crash, and not ours.
                    future.set_exception(error if isinstance(error, Exception) else RuntimeError(repr(error)))


class Driver:
    """Each call raises VerdictError if the system crashes or hangs, and CannotExploreError for nonsense."""

    def __init__(self, patience: Patience, is_logged_on: Callable[[], bool]) -> None:
        self._patience = patience
        self._is_logged_on = is_logged_on
        self._worker = _Worker()
        self._latest: Future[object] | None = None
        self._system: Any = None
        self._entries: list[tuple[object, BookedOrder]] = []  # The books' orders, as given and as read.

    async def start(self, starter: Starter, whereabouts: Whereabouts) -> None:
        def start() -> None:
            self._system = starter(whereabouts)

        await self._call("the call that starts it", start)

    async def request(self, verb: str, *arguments: object) -> str:
        """Returns why the system refused, or "" if it did not."""
        answer = await self._call(f"`{verb}`", partial(self._invoke, verb, *arguments))
        if answer is None or answer == {}:
            return ""
        if isinstance(answer, Mapping) and "refused" in answer:
            return str(answer["refused"]) or "no reason given"
        raise self._nonsense(verb, answer, 'expected {} or {"refused": "why"}')

    async def books(self) -> Books:
        answer = await self._call("`books`", partial(self._invoke, "books"))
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
        entries, known = answer.get("orders"), self._entries
        if not isinstance(entries, list):
            return Books.model_validate(answer)
        pairs = list(zip(entries, chain(known, repeat(None)), strict=False))
        orders = [old[1] if old and old[0] == entry else entry for entry, old in pairs]
        books = Books.model_validate({**answer, "orders": orders})
        self._entries = [
            old if old and old[1] is order else (dict(entry), order)
            for (entry, old), order in zip(pairs, books.orders or [], strict=True)
        ]
        return books

    def last_words(self) -> str:
        return self._system.last_words() if isinstance(self._system, Adapter) else ""

    async def close(self) -> None:
        """Whatever goes wrong now is no part of the verdict."""
        if self._latest is not None and not self._latest.done():
            self._worker.stop()
            self._worker = _Worker()
        self._patience = Patience(2 * EXIT_PATIENCE, 2 * EXIT_PATIENCE, 0)
        try:
            with suppress(VerdictError):
                await self._call("`close`", lambda: self._system is None or self._system.close())
        except asyncio.CancelledError:
            if isinstance(self._system, Adapter):
                self._system.kill()
            raise
        finally:
            self._worker.stop()

    def _invoke(self, verb: str, *arguments: object) -> object:
        return getattr(self._system, verb)(*arguments)

    async def _call(self, name: str, call: Callable[[], object]) -> object:
        """A system that is starting, or has lost its connection, may take no call until it has logged on."""
        self._latest = self._worker.submit(call)
        answer, began = asyncio.wrap_future(self._latest), time.monotonic()
        last_away = began
        while not (await asyncio.wait([answer], timeout=0.1))[0]:
            now, is_away = time.monotonic(), self._system is None or not self._is_logged_on()
            last_away = now if is_away else last_away
            seconds = self._patience.logon if is_away else self._patience.answer
            if now - (began if is_away else last_away) >= seconds:
                answer.cancel()
                raise VerdictError("hang", f"no answer to {name} came in {seconds:g} s")
        try:
            return answer.result()
        except (VerdictError, CannotExploreError):
            raise
        except Exception as error:
            trace = "".join(traceback.format_exception(error, limit=-5)).rstrip()
            raise VerdictError("crash", f"{name} raised {type(error).__name__}\n{trace}") from None

    def _nonsense(self, verb: str, answer: object, problem: str) -> CannotExploreError:
        is_adapter = isinstance(self._system, Adapter)
        quoted = repr(self._system.last_line if is_adapter else answer)
        quoted = quoted[:_LONGEST_QUOTE] + ("..." if len(quoted) > _LONGEST_QUOTE else "")
        hint = ". Its logs belong on standard error" if is_adapter and isinstance(answer, str) else ""
        return CannotExploreError(f"the answer to `{verb}` was {quoted}; {problem}{hint}")
