"""The public Python API, used as a firm's own tests would use it."""

import inspect
import os
import shutil
import signal
from pathlib import Path
from typing import Any

import pytest

from mock_exchange import testing
from mock_exchange.control import grammar, verbs
from mock_exchange.testing import MockExchange, PitwatchError
from tests.support.docs import ROOT, code_block
from tests.support.firms_tests import run_pytest
from tests.support.peers import CmiPeer, SocketPipe
from tests.support.venue import CONFIG
from tests.support.waiting import eventually

NOT_IN_PYTHON = ("dry_run", "reason", "raw")


def test_the_example_in_the_docs_and_the_marker(tmp_path):
    (tmp_path / "venue.toml").write_text(CONFIG)
    (tmp_path / "pytest.ini").touch()
    (tmp_path / "tests").mkdir()
    marked = """

import pytest

@pytest.mark.pitwatch("venue.toml")
def test_my_own_venue(pitwatch_exchange):
    exchange = pitwatch_exchange
    assert exchange.client("ALDR-OLD").api == "cmi"
"""
    run_pytest(tmp_path / "tests", code_block("python.md", "test_kill.py") + marked)


def test_a_failing_test_shows_the_last_messages_and_keeps_its_folder(tmp_path):
    text = """
import socket

def test_it(pitwatch_exchange):
    with socket.create_connection((pitwatch_exchange.host, pitwatch_exchange.cmi_port)) as link:
        link.sendall(b'{"type":"logon","client":"YOUR-Q1","n":20}\\n')
        assert b"logout" in link.recv(1_000)
"""
    output = run_pytest(tmp_path, text, status=1)
    folder = Path(output.partition("pitwatch serve --data ")[2].split()[0])
    kept = {path.name for path in folder.iterdir()}
    shutil.rmtree(folder)
    assert {"journal.db", "wire.db"} <= kept
    assert "out logon_ack n=20" in output
    assert "logon YOUR-Q1: " in output


def test_a_project_with_a_mock_exchange_of_its_own_keeps_it(tmp_path):
    (tmp_path / "mock_exchange.py").write_text("THEIRS = True")
    text = """
import sys

def test_nothing_of_pitwatch_is_loaded():
    assert not {"mock_exchange", "console", "msgspec"} & set(sys.modules)
    from mock_exchange import THEIRS

def test_the_fixture_says_why_it_cannot_work(pitwatch_exchange):
    pass
"""
    output = run_pytest(tmp_path, text, status=1)
    assert "1 passed, 1 error" in output
    assert "mock_exchange.py hides Pitwatch's package" in output


def test_it_works_while_the_tests_own_clock_is_frozen(tmp_path):
    text = """
import freezegun, json, pytest, socket

@pytest.fixture(autouse=True)
def frozen():  # before Pitwatch is first imported
    with freezegun.freeze_time("2020-01-01"):
        yield

def test_it(pitwatch_exchange):
    with pytest.raises(AssertionError, match="after 0.05 s"):
        pitwatch_exchange.wait_for("YOUR-Q1", state="live", within=0.05)
    assert pitwatch_exchange.events()[0].time.year > 2020
    with socket.create_connection((pitwatch_exchange.host, pitwatch_exchange.cmi_port)) as link:
        link.sendall(b'{"type": "logon", "client": "YOUR-Q1", "heartbeat": "periodic", "n": 20}\\n')
        order = {"id": "o", "series": "SPY351221C00500000", "side": "buy", "price": "1.00", "quantity": 1}
        link.sendall(json.dumps({"type": "order", **order}).encode() + b"\\n")
        pitwatch_exchange.wait_for("YOUR-Q1", orders=1)
        assert pitwatch_exchange.run("chain")[0]["expiry"] == "2035-12-21"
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


@pytest.mark.parametrize(
    "verb",
    ["fault", "script", "scripts", "release", "fill", "ping", "messages", "order", "next-day", "failover"],
)
def test_each_verb_that_a_test_needs_has_a_typed_method_with_all_of_its_fields(verb):
    method = inspect.signature(getattr(MockExchange, verb.replace("-", "_")))
    _, *parameters = method.parameters.values()
    # A method acts at once, and every row of `messages` has its raw form.
    fields = [each for each in grammar.parameters(verbs.VERBS[verb]) if each.name not in NOT_IN_PYTHON]
    assert len(parameters) == len(fields)
    assert not {method.return_annotation, *(each.annotation for each in parameters)} & {method.empty, Any}
    for parameter, field in zip(parameters, fields, strict=True):
        assert parameter.name == field.name or (verb, field.name) == ("order", "id")
        assert all(repr(choice) in str(parameter.annotation) for choice in field.choices)


def test_each_exchange_of_the_fixture_starts_in_the_tests_folder_and_leaves_no_process(
    tmp_path, monkeypatch, request
):
    request.getfixturevalue("pitwatch_exchange")  # the launcher is running by now, somewhere else
    monkeypatch.chdir(tmp_path)
    Path("venue.toml").write_text(CONFIG)
    with MockExchange("venue.toml") as exchange:
        pid = exchange._process.pid
        assert (exchange.client("ALDR-OLD").api, os.getsid(pid)) == ("cmi", pid)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_exchanges_still_start_and_end_if_their_launcher_is_killed():
    usual = MockExchange._launcher
    with MockExchange._launched_quickly(), MockExchange() as orphan:
        os.kill(MockExchange._launcher._process.pid, signal.SIGKILL)
        eventually(lambda: not MockExchange._launcher.is_running)
        with MockExchange() as another:
            assert another.fix_port != orphan.run("status")["fix_port"]
    assert MockExchange._launcher is usual
    eventually(lambda: not orphan.folder.exists())


def test_a_restart_keeps_the_ports_the_orders_and_the_date():
    with MockExchange() as exchange:
        ports, today = (exchange.fix_port, exchange.cmi_port, exchange.boe_port), exchange.next_day()
        for crash, told in ((False, True), (True, False)):
            peer = CmiPeer(SocketPipe(exchange.cmi_port))
            peer.log_on("YOUR-Q1", heartbeat="periodic", n=20)
            peer.order(f"o{crash}", tif="gtc")
            exchange.wait_for("YOUR-Q1", orders=1 + crash)
            exchange.restart(crash=crash)
            received = b"".join(iter(lambda: peer.pipe.receive(1), b""))  # noqa: B023
            assert (peer.pipe.closed, b"logout" in received) == (True, told)
            peer.pipe.drop()
            assert (exchange.fix_port, exchange.cmi_port, exchange.boe_port) == ports
            assert exchange.client("YOUR-Q1").logoff_cause == "exchange restart"
        assert (len(exchange.orders()), exchange.run("status")["trading_date"]) == (2, str(today))
    assert not exchange.folder.exists()
    with pytest.raises(PitwatchError, match="closed"):
        exchange.restart()
