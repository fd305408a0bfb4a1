import pytest

from tests.support.ssh import TEAM, Served


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    """Shared, so a test waits for its logins to end. It has room for one guest and one watcher."""
    flags = "--guests", "--web-port=0", "--web-watch", "--web-name=Demo.Example"
    config = TEAM + "[ssh]\nguests = 1\nlogins = 2\n"
    with Served(tmp_path_factory.mktemp("served"), *flags, config=config) as server:
        server.url = f"http://127.0.0.1:{server.port_of('web')}"
        yield server
