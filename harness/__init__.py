"""What users test with: FIX clients, the pytest plugin, certification and load.

The names in `__all__` are the project's only public Python. Each is imported on first use, because pytest
loads this package at the start of every run, whether or not a test needs a gateway.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .client.clients import AsyncFixClient, FixClient
    from .client.named_message import Message
    from .errors import GatewayError, SessionError
    from .gateway_handle import Gateway

__all__ = ["AsyncFixClient", "FixClient", "Gateway", "GatewayError", "Message", "SessionError"]

_MODULES = {
    "AsyncFixClient": ".client.clients",
    "FixClient": ".client.clients",
    "Gateway": ".gateway_handle",
    "GatewayError": ".errors",
    "Message": ".client.named_message",
    "SessionError": ".errors",
}

if not TYPE_CHECKING:  # Or a type checker would pass any misspelt name.

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name], __name__), name)

    def __dir__():
        return __all__
