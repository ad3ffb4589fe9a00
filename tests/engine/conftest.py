import pytest

from .mirrored_market import Desk


def pytest_generate_tests(metafunc):
    if desks := getattr(metafunc.function, "desks", None):
        names = [f"{name}-{group}-{'sell' if mirrored else 'buy'}" for name, group, mirrored, _ in desks]
        metafunc.parametrize("desk", desks, ids=names, indirect=True)


@pytest.fixture
def desk(request):
    desk = Desk(*request.param)
    yield desk
    desk.exchange.discard()
