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
def gateway(request, shared_servers):
    """A freshly reset gateway, with the test module's CONFIG or else one security in each group."""
    server = shared_servers(getattr(request.module, "CONFIG", SECURITIES))
    server.call("POST", "/reset")
    yield server
    server.close_peers()


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def version(request):
    return request.param
