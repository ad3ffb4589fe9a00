"""The gateways of one test run: one for each distinct config, started on first use."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Final

from .process import GatewayProcess

if TYPE_CHECKING:
    from .gateway_handle import Gateway

# A suite that parametrizes its config would otherwise end with a process for each case.
MAX_IDLE: Final = 8


class Pool:
    def __init__(self, url: str | None, fix_port: int | None) -> None:
        """With a URL, that gateway serves every test that asks for no settings of its own."""
        self._url = url
        self._fix_port = fix_port
        self._gateways: dict[str, Gateway] = {}  # The least recently used comes first.
        self._pinned: set[str] = set()

    def get(self, settings: Mapping[str, Any], *, pin: bool = False) -> "Gateway":
        """A pinned gateway runs to the end, since it may have long-running clients."""
        key = json.dumps(settings, sort_keys=True, default=str)
        gateway = self._gateways.pop(key, None)
        if gateway is not None and gateway._is_gone:  # One test's accident must not fail the rest.
            gateway.close()
            gateway = None
        gateway = self._gateways[key] = gateway or self._open(settings)
        if pin:
            self._pinned.add(key)
        for idle in [key for key in self._gateways if key not in self._pinned][:-MAX_IDLE]:
            self._gateways.pop(idle).close()
        return gateway

    def _open(self, settings: Mapping[str, Any]) -> "Gateway":
        if self._url and not settings:
            from .gateway_handle import Gateway

            return Gateway(self._url, fix_port=self._fix_port)
        keys = dict(settings)
        process = GatewayProcess(keys.pop("config", None), keys)
        from .gateway_handle import Gateway  # A slow import, which overlaps the gateway's own start.

        return Gateway._owning(process)

    def close(self) -> None:
        while self._gateways:
            self._gateways.popitem()[1].close()
