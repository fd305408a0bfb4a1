import socket

import pytest

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.config import reader
from mock_exchange.server.options import Options
from mock_exchange.server.ports import GatewayPorts
from mock_exchange.testing import MockExchange
from tests.support import boe
from tests.support.peers import CALL, FixPeer, SocketPipe
from tests.support.venue import CONFIG, Venue
from tests.support.waiting import eventually

ORDER = f"55={CALL}|54=1|38=5|40=2|44=1|"


def is_listening(port):
    with socket.socket() as caller:
        return caller.connect_ex(("127.0.0.1", port)) == 0


def test_fix_and_boe_are_cut_without_a_word_and_lose_what_their_rules_say():
    venue = Venue(boe.VENUE)
    fix, binary, line = venue.fix("ALDR-FIX1"), boe.log_on(venue, "ALDR-BOE1"), venue.cmi("ALDR-Q1")
    stranger = venue.connect_fix("BRCH-FIX1")
    fix.send("D", f"11=f|{ORDER}")
    binary.order("b")
    line.quote("q")
    fix.read(), binary.read()
    preview, done = venue.run("failover --dry-run"), venue.run("failover")
    for outcome in (preview, done):
        assert (outcome.clients, outcome.orders, outcome.kept) == (["ALDR-FIX1", "ALDR-BOE1"], 1, 1)
    assert [peer.pipe.closed for peer in (fix, binary, stranger, line)] == [True, True, True, False]
    assert (fix.read(), binary.read(), venue.resting()) == ([], [], ["f", "q", "q"])
    assert (venue.row("ALDR-FIX1").logoff_cause, venue.run("alerts")) == ("failover", [])
    assert "FIX from port 9878 to 9888" in venue.events("failover")[0].text
    missed = boe.log_on(venue, "ALDR-BOE1", has={1: 1}).missed
    assert [(each.kind, each.seq) for each in missed if each.seq] == [("cancelled", 2)]


def test_the_ports_swap_and_the_numbers_carry_on(tmp_path):
    (tmp_path / "venue.toml").write_text(boe.VENUE)
    with MockExchange(tmp_path / "venue.toml") as exchange:
        first, second = (
            (exchange.fix_port, exchange.boe_port),
            (exchange.fix_backup_port, exchange.boe_backup_port),
        )
        number = 1
        for round_, (active, standby) in enumerate([(first, second), (second, first)] * 2):
            if round_ == 3:
                exchange.restart(crash=True)
            assert (exchange.fix_port, exchange.boe_port) == active
            assert list(map(is_listening, active + standby)) == [True, True, False, False]
            peer = FixPeer(SocketPipe(exchange.fix_port), "ALDR-FIX1", "FIX.4.4", number)
            peer.log_on(reset=False)
            assert int(peer.ack[34]) == number
            peer.send("D", f"11=o{round_}|{ORDER}")
            exchange.wait_for("ALDR-FIX1", orders=round_ + 1)
            assert exchange.failover().clients == ["ALDR-FIX1"]
            eventually(lambda pipe=peer.pipe: pipe.receive() == b"" and pipe.closed)
            peer.pipe.drop()
            number += 2


def test_a_backup_port_that_another_exchange_holds_is_refused_by_its_flag():
    config, one = reader.parse(CONFIG), GatewayPorts(Options(data="", free_ports=True), None)
    one.bind_for(config)
    other = GatewayPorts(Options(data="", free_ports=True, ports={"fix-backup": one.backups["fix"]}), None)
    with pytest.raises(PitwatchError, match="--fix-backup-port"):
        other.bind_for(config)
    one.close()
