import pytest

from console.cli.main import run
from console.output.exit_status import guarded
from mock_exchange.control import grammar


@pytest.fixture
def pitwatch(capsys):
    """The command, in this process: gives its exit status, its output and its errors."""

    def pitwatch(line):
        status = guarded(lambda: run(grammar.split(line)))
        return status, *capsys.readouterr()

    return pitwatch
