"""A wait with a time limit. There are several for each event, and `asyncio.wait` costs far more."""

import asyncio


class Bell:
    """It has one listener, who hears only what rings while it waits."""

    def __init__(self) -> None:
        self._heard: asyncio.Future[bool] | None = None

    def ring(self) -> None:
        self._wake(True)

    async def rings_within(self, seconds: float) -> bool:
        loop = asyncio.get_running_loop()
        self._heard, timer = loop.create_future(), loop.call_later(seconds, self._wake, False)
        try:
            return await self._heard
        finally:
            timer.cancel()

    def _wake(self, has_rung: bool) -> None:
        if self._heard is not None and not self._heard.done():
            self._heard.set_result(has_rung)
