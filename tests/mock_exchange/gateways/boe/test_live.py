"""Over real sockets."""

import socket
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.config import reader
from mock_exchange.gateways.protocols import GATEWAYS
from mock_exchange.server import ports
from mock_exchange.server.options import Options
from mock_exchange.testing import MockExchange
from tests.support import boe
from tests.support.docs import code_block
from tests.support.peers import SocketPipe
from tests.support.venue import CONFIG


def test_the_client_in_the_docs():
    with MockExchange() as exchange:
        program = [sys.executable, "-c", code_block("boe.md", "client"), str(exchange.boe_port)]
        for _ in range(2):
            output = subprocess.run(program, capture_output=True, text=True, timeout=60, check=True).stdout
            assert output.splitlines() == ["login A", "accepted with 5 open", "cancelled U", "logout U"]
        assert exchange.run("status")["boe_port"] == exchange.boe_port
        advice = " ".join(exchange.run("client YOUR-BOE1")["connect"])
        assert f":{exchange.boe_port}, as its order port SessionId=YOUR SessionSubId=0001" in advice


def test_the_demos_market_maker_is_purged_from_its_purge_port_and_quotes_again():
    with MockExchange(simulated=True) as exchange, closing((pipe := SocketPipe(exchange.boe_port)).socket):
        exchange.wait_for("FERN-BQ1", lambda row: row.quotes > 100)
        purger = boe.BoePeer(pipe, "FERN-BP1", {}).log_on(session="FERN", sub="0002")
        purger.attentive = True
        purger.kill("purge", "FSL", efid="FERN")
        assert purger.next()["count"] > 100
        exchange.wait_for("FERN-BQ1", lambda row: row.rejects, quotes=0, blocked=True)
        exchange.run("reset FERN")
        exchange.wait_for("FERN-BQ1", lambda row: row.quotes)


def test_its_port_opens_only_for_a_client_and_makes_way_unless_it_was_asked_for(monkeypatch):
    with ExitStack() as stack:
        busy = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
        monkeypatch.setitem(GATEWAYS, "boe", GATEWAYS["boe"]._replace(usual_port=busy))

        def listening(config, **asked):
            options = Options(data="", ports={"fix": 0, "cmi": 0} | asked)
            bound = stack.enter_context(closing(ports.GatewayPorts(options, None)))
            bound.bind_for(reader.parse(config))
            return bound.ports

        assert "boe" not in listening(CONFIG, boe=busy)
        assert listening(boe.VENUE)["boe"] != busy
        with pytest.raises(PitwatchError, match="try another --boe-port"):
            listening(boe.VENUE, boe=busy)
