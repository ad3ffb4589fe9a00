import gc
import sys
from contextlib import ExitStack

import pytest
import structlog
from structlog.testing import capture_logs

from tests.support import SECURITIES, Server

# These need QuickFIX, which has no wheel for Windows, or else a shell, a pseudo-terminal or POSIX signals.
NOT_ON_WINDOWS = """cli/test_containers.py cli/test_send.py cli/test_serve.py docs gateway/test_quickfix.py
gateway/dialect/test_dialect_files.py gateway/dialect/test_dictionaries.py harness/certify/test_command.py
harness/load/test_acceptors.py gateway/test_quickfix_day.py"""
collect_ignore = NOT_ON_WINDOWS.split() if sys.platform == "win32" else []

# By default, the collector takes a sixth of the time of the tests that run in process.
gc.set_threshold(50_000)


@pytest.fixture
def serve(tmp_path):
    """Start gateways of a test's own: `serve(config_text, *flags)`."""
    servers = []

    def start(config=SECURITIES, *flags, **options):
        servers.append(Server(tmp_path, config, *flags, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.stop(kill=True)


@pytest.fixture(scope="session")
def shared_servers(tmp_path_factory):
    servers = {}

    def server_for(config):
        if config not in servers:
            servers[config] = Server(tmp_path_factory.mktemp("gateway"), config)
        return servers[config]

    yield server_for
    for server in servers.values():
        server.stop(kill=True)


@pytest.fixture
def local(request):
    """Make gateways in this process, on virtual clocks: `local(config_text, **settings)`."""
    from tests.gateway.in_process import LocalGateway

    with capture_logs() as logged, ExitStack() as stack:
        structlog.get_config()["processors"].insert(0, structlog.processors.format_exc_info)

        def start(*arguments, **settings):
            gateway = LocalGateway(*arguments, **settings)
            gateway.log = lambda: [{"level": line["log_level"], **line} for line in logged]
            stack.callback(gateway.stop)
            return gateway

        yield start
    # The gateway survives its own bugs, and so a test might pass in spite of one.
    if not request.node.get_closest_marker("breaks_the_gateway"):
        assert [line["exception"] for line in logged if "exception" in line] == []


@pytest.fixture
def gateway(request, local):
    """A gateway in this process, with the test module's CONFIG or else one security in each group."""
    return local(getattr(request.module, "CONFIG", SECURITIES))


@pytest.fixture
def server(request, shared_servers):
    """As `gateway`, where a socket is the point: a process that tests share, freshly reset."""
    server = shared_servers(getattr(request.module, "CONFIG", SECURITIES))
    server.call("POST", "/reset")
    yield server
    server.close_peers()


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def version(request):
    return request.param
