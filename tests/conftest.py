from contextlib import ExitStack

import pytest

from tests.support import SECURITIES, Server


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
def local():
    """Make gateways in this process, on virtual clocks: `local(config_text, **settings)`."""
    from tests.gateway.in_process import LocalGateway

    with ExitStack() as stack:

        def start(*arguments, **settings):
            gateway = LocalGateway(*arguments, **settings)
            stack.callback(gateway.stop)
            return gateway

        yield start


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
