"""The pytest plugin. pytest loads it for every run, so the rest of tickgate is imported on first use."""

from collections.abc import Callable, Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .gateway_handle import Gateway
    from .pool import Pool

_TRANSCRIPT = pytest.StashKey[Callable[[], str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("tickgate")
    group.addoption(
        "--tickgate-url",
        metavar="URL",
        help="Use the running gateway that has this control API. It is reset before each test.",
    )
    group.addoption(
        "--tickgate-fix-port",
        type=int,
        metavar="PORT",
        help="That gateway's FIX port, if it is published under another number.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "tickgate(config=None, keep_sessions=False, **settings): the gateway for the tickgate fixture.",
    )
    if config.getoption("tickgate_url") and (config.getoption("numprocesses", None) or 0) not in (0, 1):
        raise pytest.UsageError(
            "--tickgate-url cannot go with -n: the workers would reset each other's tests"
        )


@pytest.fixture(scope="session")
def tickgate_config() -> Mapping[str, Any]:
    """Override it to change the gateway: config keys, `config` for a file, and `keep_sessions`."""
    return {}


@pytest.fixture(scope="session")
def _tickgate_pool(pytestconfig: pytest.Config) -> Iterator["Pool"]:
    from .pool import Pool

    pool = Pool(pytestconfig.getoption("tickgate_url"), pytestconfig.getoption("tickgate_fix_port"))
    yield pool
    pool.close()


@pytest.fixture(scope="session")
def tickgate_session(
    pytestconfig: pytest.Config, _tickgate_pool: "Pool", tickgate_config: Mapping[str, Any]
) -> "Gateway":
    """The gateway of `tickgate_config`, never reset, for fixtures that outlast a test."""
    return _gateway(_tickgate_pool, pytestconfig, tickgate_config, pin=True)


@pytest.fixture
def tickgate(
    request: pytest.FixtureRequest, _tickgate_pool: "Pool", tickgate_config: Mapping[str, Any]
) -> Iterator["Gateway"]:
    """A running exchange gateway, reset for this test."""
    settings = dict(tickgate_config)
    for marker in reversed(list(request.node.iter_markers("tickgate"))):  # The nearest marker wins.
        if marker.args:
            pytest.fail('the tickgate marker takes keywords only, as in rulebook="byx"', pytrace=False)
        settings |= marker.kwargs
    gateway = _gateway(_tickgate_pool, request.config, settings, pin=False)
    from .gateway_handle import fresh
    from .transcript import latest_traffic, transcript

    keep_sessions = bool(settings.get("keep_sessions"))
    with fresh(gateway, keep_sessions=keep_sessions):
        since = latest_traffic(gateway) if keep_sessions else None
        request.node.stash[_TRANSCRIPT] = lambda: transcript(gateway, gateway.comp_id, since, gateway.log)
        yield gateway
    del request.node.stash[_TRANSCRIPT]


def _gateway(pool: "Pool", config: pytest.Config, given: Mapping[str, Any], *, pin: bool) -> "Gateway":
    from .errors import GatewayError

    settings = {key: value for key, value in given.items() if key != "keep_sessions" and value is not None}
    if "config" in settings:  # The same file, from whichever folder pytest is run.
        settings["config"] = config.rootpath / settings["config"]
    try:
        return pool.get(settings, pin=pin)
    except GatewayError as error:
        raise pytest.fail.Exception(f"tickgate: {error}", pytrace=False) from None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed and _TRANSCRIPT in item.stash:
        report.sections.append(("FIX traffic", item.stash[_TRANSCRIPT]()))
