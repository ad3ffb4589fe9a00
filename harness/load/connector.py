"""Open connections to the acceptor, and say plainly why one could not be opened."""

import resource
import socket
import ssl
from contextlib import suppress
from typing import Final

from .load_error import LoadError
from .parameters import Plan
from .target import Target

SPARE_FILES: Final = 256


def allow_open_files(connections: int) -> None:
    """Many systems start a process with room for 1,024 or fewer."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < connections + SPARE_FILES:
        with suppress(ValueError, OSError):  # Then the connection that does not fit reports it.
            resource.setrlimit(resource.RLIMIT_NOFILE, (connections + SPARE_FILES, hard))


class Connector:
    def __init__(self, plan: Plan, target: Target) -> None:
        self._timeout = plan.timeout
        self._target = target
        self._tls = _tls_context(plan) if plan.encrypted else None

    def connect(self) -> socket.socket:
        target = self._target
        try:
            connection = socket.create_connection((target.host, target.port), self._timeout)
        except ConnectionRefusedError:
            raise LoadError(
                f"nothing is listening on {target.address}: start `tickgate serve`, or give --host and --port"
            ) from None
        except (OSError, UnicodeError) as error:
            raise LoadError(f"cannot connect to {target.address}: {error}") from None
        if self._tls is None:
            return connection
        try:
            return self._tls.wrap_socket(connection, server_hostname=target.host)
        except ssl.SSLCertVerificationError as error:
            raise LoadError(
                f"the certificate of {target.address} is not trusted ({error.verify_message}): see --tls-ca"
            ) from None
        except OSError as error:
            raise LoadError(f"the TLS handshake with {target.address} failed: {error}") from None


def _tls_context(plan: Plan) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=plan.tls_ca)
    except OSError as error:
        raise LoadError(f"--tls-ca: cannot read certificates from {plan.tls_ca}: {error.strerror}") from None
    if plan.tls_cert:
        try:
            context.load_cert_chain(plan.tls_cert, plan.tls_key)
        except OSError as error:
            raise LoadError(
                f"--tls-cert: cannot read {plan.tls_cert} and its key: {error.strerror}"
            ) from None
    return context
