"""The public Python API, used as a firm's own tests would use it."""

import os
import subprocess
import sys

import pytest

from mock_exchange import testing
from mock_exchange.testing import MockExchange, PitwatchError
from tests.support.docs import ROOT, code_block
from tests.support.peers import CmiPeer, SocketPipe
from tests.support.venue import CONFIG


def run_pytest(folder, text):
    (folder / "test_mine.py").write_text(text)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_example_in_the_docs_and_the_marker(tmp_path):
    (tmp_path / "venue.toml").write_text(CONFIG)
    marked = """

import pytest

@pytest.mark.pitwatch("venue.toml")
def test_my_own_venue(pitwatch_exchange):
    exchange = pitwatch_exchange
    assert exchange.client("ALDR-OLD").api == "cmi"
"""
    run_pytest(tmp_path, code_block("python.md", "test_quoter.py") + marked)


def test_a_run_that_does_not_use_the_fixture_imports_nothing_else_of_ours(tmp_path):
    text = """
import sys

def test_it():
    ours = {name for name in sys.modules if name.split(".")[0] in ("mock_exchange", "console", "msgspec")}
    assert ours == {"mock_exchange", "mock_exchange.pytest_plugin"}
"""
    run_pytest(tmp_path, text)


async def test_it_works_inside_a_running_event_loop(pitwatch_exchange):
    exchange = pitwatch_exchange
    peer = CmiPeer(SocketPipe(exchange.cmi_port))
    peer.log_on("YOUR-Q1", heartbeat="periodic", n=20)
    peer.quote("q")
    peer.order("day")
    peer.order("gtc", tif="gtc")
    exchange.wait_for("your-q1", lambda row: row.orders == 2, quotes=2)
    assert [quote.price for quote in exchange.quotes("YOUR-Q1")] == ["4.10", "4.30"]

    outcome = exchange.kill("YOUR", block=True, keep_gtc=True)
    assert (outcome.quotes, outcome.orders, [order.id for order in exchange.orders()]) == (2, 1, ["gtc"])
    assert [block["kind"] for block in exchange.run("blocks")] == ["kill-switch"]
    assert exchange.unblock("YOUR").lifted == 1

    exchange.fault("YOUR-Q1", "delay", ms=5, seconds=600)
    assert exchange.client("YOUR-Q1").fault == "delay 5 ms"
    assert [event.kind for event in exchange.events("YOUR-Q1")] == ["logon", "kill", "fault"]
    with pytest.raises(AssertionError, match=r"(?s)after 0.1 s: state is 'live', not 'late'.*put delay 5 ms"):
        exchange.wait_for("YOUR-Q1", state="late", orders=1, within=0.1)
    peer.pipe.drop()
    exchange.wait_for("YOUR-Q1", alert="logoff")
    (alert,) = exchange.alerts("YOUR-Q1")
    assert exchange.run(f"ack {alert.id}")["alerts"] == [alert.id]
    assert exchange.alerts() == []


def test_mistakes_are_named_and_closing_leaves_nothing(tmp_path):
    with pytest.raises(PitwatchError, match=r"missing\.toml: No such file"):
        MockExchange(tmp_path / "missing.toml")
    with MockExchange() as exchange:
        with pytest.raises(TypeError, match="did you mean quotes"):
            exchange.wait_for("YOUR-Q1", qoutes=0)
        with pytest.raises(PitwatchError, match="did you mean YOUR-Q1"):
            exchange.wait_for("YOUR-Q2", quotes=0)
        with pytest.raises(PitwatchError, match="YOUR-Q1 is not logged on"):
            exchange.fault("YOUR-Q1", "drop")
    exchange.close()
    assert not exchange.folder.exists()
    with pytest.raises(PitwatchError, match="closed"):
        exchange.events()


def test_the_manual_covers_every_public_name():
    manual = (ROOT / "docs" / "python.md").read_text()
    names = [*testing.__all__, *vars(MockExchange), *MockExchange.__annotations__]
    assert [name for name in names if not name.startswith("_") and f"`{name}" not in manual] == []
