import pytest

from .mirrored_market import MirroredMarket


def pytest_generate_tests(metafunc):
    if markets := getattr(metafunc.function, "markets", None):
        names = [f"{name}-{group}-{'sell' if mirrored else 'buy'}" for name, group, mirrored, _ in markets]
        metafunc.parametrize("market", markets, ids=names, indirect=True)


@pytest.fixture
def market(request):
    return MirroredMarket(*request.param)
