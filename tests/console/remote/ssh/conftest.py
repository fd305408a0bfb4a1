import pytest

from tests.support.ssh import Served


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    """Shared, so a test leaves its operators and blocks as it found them."""
    environment = {"COLORTERM": "truecolor", "A_CLIENTS_PASSWORD": "secret"}  # neither may reach a login
    with Served(tmp_path_factory.mktemp("served"), environment=environment) as server:
        yield server
