"""OrderStatusRequest, OrderMassStatusRequest and TradingSessionStatusRequest."""

import pytest

from mock_exchange.gateways.fix import mass_status
from tests.support.peers import AAPL, CALL, PUT


@pytest.fixture
def peer(venue):
    return venue.fix("ALDR-FIX1")


@pytest.mark.parametrize("count", [1, 1_200], ids=["at once", "in slices"])
def test_an_order_that_expired_says_so_even_after_a_restart(venue, peer, count):
    peer.pipe.send(b"".join(peer.encode("D", peer.order_fields(f"o{each}")) for each in range(count)))
    venue.run("end-day")
    venue.restart()
    peer, name = venue.fix("ALDR-FIX1"), f"o{count - 1}"
    peer.send("H", f"11={name}|")
    peer.cancel(name)
    status, refusal = peer.read()[-2:]
    assert (status.only(150, 39), refusal.only(35, 39)) == ("150=I|39=C", "35=9|39=C")
    assert refusal[58].endswith("is already expired")


def test_an_order_is_known_by_the_id_of_its_cancel(peer):
    peer.order("o")
    peer.send("F", "11=c|41=o|")
    peer.read()
    peer.send("H", "11=c|")
    peer.send("H", "11=o|")
    assert [report.only(37, 11, 41, 39) for report in peer.read()] == [
        "37=1|11=c|41=o|39=4",
        "37=1|11=o|39=4",
    ]


@pytest.fixture
def stocked(venue, peer):
    peer.send("D", peer.order_fields("call") + "1=A|")
    peer.send("D", peer.order_fields("put", "sell", series=PUT) + "7699=3|")
    peer.order("aapl", series=AAPL, efid="ALDX")
    peer.order("gone", tif="ioc")
    venue.cmi("ALDR-Q1").order("theirs")
    peer.read()


@pytest.mark.parametrize(
    ("fields", "names"),
    [("585=7", "call put aapl"), (f"585=1|55={CALL}", "call"), ("585=2|311=SPY", "call put"),
     ("585=4|461=OCXXXX", "call aapl"), ("585=5|167=OPT|54=2", "put"), ("585=7|1=A", "call"),
     ("115=ALDX|585=7", "aapl"), ("585=7|7699=3|7699=4", "put")],
)  # fmt: skip
def test_a_mass_status_reports_each_open_order_that_it_picks_out(peer, stocked, fields, names):
    peer.send("AF", f"50=ann|{fields}|584=m|")
    names = names.split()
    assert [report.only(57, 11, 150, 39, 584, 911, 912) for report in peer.read()] == [
        f"57=ann|11={name}|150=I|39=0|584=m|911={len(names)}|912={'Y' if name == names[-1] else 'N'}"
        for name in names
    ]


@pytest.mark.parametrize(
    ("fields", "answer"),
    [("585=7|1=B", "35=8|911=0|912=Y"), ("585=5|167=FUT", "35=8|911=0|912=Y"), ("585=1", "35=j|379=m"),
     ("585=8", "35=j|379=m"), ("585=1|55=SPY|48=4711", "35=j|379=m"), ("585=6|336=NIGHT", "35=j|379=m"),
     ("585=9", "35=3")],
)  # fmt: skip
def test_a_mass_status_with_nothing_to_report_is_answered(peer, stocked, fields, answer):
    peer.send("AF", f"584=m|{fields}|")
    assert peer.one().only(35, 911, 912, 379) == answer


def test_a_mass_status_gives_way_between_slices_and_keeps_its_total(venue, peer, stocked, monkeypatch):
    monkeypatch.setattr(mass_status, "ORDERS_A_SLICE", 1)
    taker = venue.cmi("BRCH-C1")
    monkeypatch.setattr("mock_exchange.gateways.session.rota.TURN", -1)  # one step a turn
    peer.pipe.connection.receive(peer.encode("AF", "584=m|585=7|") + peer.encode("1", "112=after|"))
    taker.order("t", series=PUT)
    venue.advance(0.001)
    statuses = [message.only(11, 39, 911, 112) for message in peer.read() if message.get(150) != "F"]
    assert statuses[:4] == ["11=call|39=0|911=3", "11=put|39=2|911=3", "11=aapl|39=0|911=3", "112=after"]


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
@pytest.mark.parametrize(
    ("fields", "answers"),
    [("263=0", ["35=h|335=g|336=1|340=2"]), ("263=1|336=DAY", ["35=h|335=g|336=DAY|340=2"]), ("263=2", []),
     ("263=0|336=NIGHT", ["35=j|379=g"]), ("263=0|338=2", ["35=j|379=g"])],
)  # fmt: skip
def test_the_trading_session_is_open(venue, version, fields, answers):
    peer = venue.fix("ALDR-FIX1", version)
    peer.send("g", f"335=g|{fields}|")
    assert [message.only(35, 335, 336, 340, 379) for message in peer.read()] == answers
