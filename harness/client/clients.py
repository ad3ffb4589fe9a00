"""The blocking and the async client.

Both hand their work to one background loop. So a session keeps its heartbeats while a test blocks, and an
async client can outlive the loop of the test that made it.
"""

import asyncio
import functools
import os
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from .options import ClientOptions
from .trader import Trader

P = ParamSpec("P")
T = TypeVar("T")

_starting = threading.Lock()


@functools.cache
def _background_loop(process_id: int) -> asyncio.AbstractEventLoop:
    """One for each process, since a thread does not survive a fork."""
    loop = asyncio.SelectorEventLoop()
    threading.Thread(target=loop.run_forever, name="tickgate-fix", daemon=True).start()
    return loop


def _submit(work: Coroutine[Any, Any, T]) -> Future[T]:
    with _starting:
        return asyncio.run_coroutine_threadsafe(work, _background_loop(os.getpid()))


# Mistakes of the caller or the peer. The frames of the background loop would only bury their message.
_PLAIN = (AssertionError, ConnectionError, ValueError)


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    __tracebackhide__ = True
    future = _submit(work)
    try:
        return future.result()
    except _PLAIN as error:
        raise error.with_traceback(None) from None
    finally:
        future.cancel()  # After Ctrl-C, it must not go on to take a message.


@dataclass(kw_only=True, eq=False)
class Client(ClientOptions):
    def __post_init__(self) -> None:
        self._trader = Trader(self)

    @property
    def logged_on(self) -> bool:
        return self._trader.logged_on

    @property
    def next_in(self) -> int:
        """The MsgSeqNum that it expects next."""
        return self._trader.initiator.session.next_in

    @next_in.setter
    def next_in(self, number: int) -> None:
        self._trader.initiator.session.next_in = number

    @property
    def next_out(self) -> int:
        """The MsgSeqNum that it sends next."""
        return self._trader.initiator.session.next_out

    @next_out.setter
    def next_out(self, number: int) -> None:
        self._trader.initiator.session.next_out = number


def trader_of(client: Client) -> Trader:
    """For the harness itself, which treats both kinds of client alike."""
    return client._trader


def _blocking(
    method: Callable[Concatenate[Trader, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Client, P], T]:
    @functools.wraps(method)
    def call(self: Client, /, *args: P.args, **kwargs: P.kwargs) -> T:
        __tracebackhide__ = True
        return wait_for(method(self._trader, *args, **kwargs))

    return call


def _awaitable(
    method: Callable[Concatenate[Trader, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Client, P], Coroutine[Any, Any, T]]:
    @functools.wraps(method)
    async def call(self: Client, /, *args: P.args, **kwargs: P.kwargs) -> T:
        __tracebackhide__ = True
        try:
            return await asyncio.wrap_future(_submit(method(self._trader, *args, **kwargs)))
        except _PLAIN as error:
            raise error.with_traceback(None) from None

    return call


class FixClient(Client):
    """A FIX initiator whose calls block. `with` logs it on, unless it is already, and out."""

    logon = _blocking(Trader.logon)
    logout = _blocking(Trader.logout)
    disconnect = _blocking(Trader.disconnect)
    buy = _blocking(Trader.buy)
    sell = _blocking(Trader.sell)
    cancel = _blocking(Trader.cancel)
    replace = _blocking(Trader.replace)
    send = _blocking(Trader.send)
    send_bytes = _blocking(Trader.send_bytes)
    expect = _blocking(Trader.expect)
    sync = _blocking(Trader.sync)
    drain = _blocking(Trader.drain)

    def __enter__(self) -> Self:
        if not self.logged_on:
            self.logon()
        return self

    def __exit__(self, *exception: object) -> None:
        self.logout()


class AsyncFixClient(Client):
    """The same as FixClient, with each call awaited."""

    logon = _awaitable(Trader.logon)
    logout = _awaitable(Trader.logout)
    disconnect = _awaitable(Trader.disconnect)
    buy = _awaitable(Trader.buy)
    sell = _awaitable(Trader.sell)
    cancel = _awaitable(Trader.cancel)
    replace = _awaitable(Trader.replace)
    send = _awaitable(Trader.send)
    send_bytes = _awaitable(Trader.send_bytes)
    expect = _awaitable(Trader.expect)
    sync = _awaitable(Trader.sync)
    drain = _awaitable(Trader.drain)

    async def __aenter__(self) -> Self:
        if not self.logged_on:
            await self.logon()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.logout()
