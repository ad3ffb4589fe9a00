import pytest


@pytest.fixture(params=["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def version(request):
    return request.param
