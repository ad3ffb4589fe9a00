"""Where a client connects, and who it says it is."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ...fix.dictionary import Dictionary, begin_string_of, dictionary_for
from ...fix.header import Address
from ...fix.text import on_the_wire


@dataclass(kw_only=True, eq=False)
class ClientOptions:
    """The defaults suit a default `tickgate serve`, and a strict session. They choose the `bats` dialect."""

    host: str = "127.0.0.1"
    port: int = 9878
    sender: str = "BROKER1"
    target: str = "EDGA"
    sender_sub_id: str | None = "0001"
    target_sub_id: str | None = "TEST"
    version: str = "4.2"  # Or 4.4, or 5.0SP2, which goes over FIXT.1.1.
    heartbeat: int = 30
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | bool = False
    timeout: float = 5.0
    id_prefix: str = "order-"


def dictionary_of(version: str) -> Dictionary:
    return dictionary_for(begin_string_of(str(version)))


def address_of(options: ClientOptions) -> Address:
    names = (options.sender, options.target, options.sender_sub_id, options.target_sub_id)
    return Address(begin_string_of(str(options.version)), *(on_the_wire(str(name or "")) for name in names))


def tls_context(authority: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    """Raises ValueError, naming the file that cannot be read."""
    reading = authority
    try:
        context = ssl.create_default_context(cafile=authority)
        if reading := certificate:
            context.load_cert_chain(reading, key)
    except OSError as error:
        raise ValueError(f"cannot use {reading} for TLS: {error.strerror}") from None
    return context


def cannot_connect(address: str, error: Exception, over_tls: bool) -> str:
    if isinstance(error, ConnectionRefusedError):
        cause = "nothing is listening there; start `tickgate serve`, or check the host and port"
    elif isinstance(error, ssl.SSLCertVerificationError):
        cause = f"its certificate is not trusted ({error.verify_message})"
    elif isinstance(error, OSError) and not isinstance(error, ssl.SSLError) and (error.errno or 0) > 0:
        cause = os.strerror(error.errno or 0)
    else:
        cause = str(error) or ("no answer in time" if isinstance(error, TimeoutError) else "the peer hung up")
    return f"cannot connect to {address}{' with TLS' if over_tls else ''}: {cause}"
