import pytest


@pytest.fixture
def server(tmp_path_factory):
    from ibm_server import serving

    with serving(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="session")
def kingston():
    from qpebble.backends.ibm.fake import FakeService

    return FakeService("kingston", seed=1)
