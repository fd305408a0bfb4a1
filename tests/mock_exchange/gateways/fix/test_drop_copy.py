import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.gateways.session.outbox import MESSAGES_A_TURN
from tests.support.peers import CALL
from tests.support.venue import CONFIG, Venue

DROP_COPIES = "".join(
    f'\n[[clients]]\nid = "ALDR-{kind.upper()}"\nfirm = "Alder Markets"\napi = "fix"\nefid = "ALDR"\n'
    f'drop_copy = "{kind}"\n'
    for kind in ("fills", "all")
)


@pytest.fixture
def venue():
    return Venue(CONFIG + DROP_COPIES)


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_it_gets_its_own_firms_reports_from_every_protocol(venue, version):
    fills, everything = venue.fix("ALDR-FILLS", version), venue.fix("ALDR-ALL", version)
    trader, quoter, stranger = venue.fix("ALDR-FIX1"), venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    trader.send("D", "50=ann|" + trader.order_fields("o") + "1=ACC1|")
    trader.send("D", f"11=short|55={CALL}|54=5|38=1|40=1|")
    trader.send("H", "11=o|")
    trader.cancel("never")
    quoter.quote("q")
    quoter.order("bad\x01id")
    stranger.order("s", "sell", quantity=12)
    trader.replace("o", "r", quantity=9)
    trader.cancel("r")

    copies = everything.read()
    assert [copy.only(57, 11, 39, 54, 1) for copy in copies] == [
        "57=ALDR-FIX1|11=o|39=0|54=1|1=ACC1",
        "57=ALDR-FIX1|11=short|39=8|54=5",
        "57=ALDR-Q1|11=bad?id|39=8|54=1",
        "57=ALDR-Q1|11=q|39=2|54=1",
        "57=ALDR-FIX1|11=o|39=1|54=1|1=ACC1",
        "57=ALDR-FIX1|11=r|39=1|54=1|1=ACC1",
        "57=ALDR-FIX1|11=cancel-r|39=4|54=1|1=ACC1",
    ]
    assert [copy.get(129) for copy in copies[:3]] == ["ann", None, None]
    assert {copy.get(797) for copy in copies} == {"Y" if version == "FIX.4.4" else None}
    originals = [report[17] for report in trader.read() if report.get(17, "0") != "0"]
    assert [copy[17] for copy in copies if copy[57] == "ALDR-FIX1"] == originals
    assert [copy[17] for copy in fills.read()] == [copy[17] for copy in copies[3:5]]


def test_it_recovers_by_resend_what_it_missed_even_across_a_restart(venue):
    venue.fix("ALDR-ALL").pipe.drop()
    trader = venue.cmi("ALDR-Q1")
    trader.order("o", tif="gtc")
    venue.cmi("BRCH-C1").order("s", "sell")
    trader.quote("q")
    venue.restart()
    again = venue.connect_fix("ALDR-ALL", next_number=2)
    again.log_on(reset=False)
    again.send("2", "7=2|16=0|")
    assert [copy.only(43, 11, 39) for copy in again.read()[:-1]] == [
        "43=Y|11=o|39=0",
        "43=Y|11=o|39=2",
        "43=Y|11=q|39=4",
        "43=Y|11=q|39=4",
    ]


def test_what_a_client_is_told_again_after_a_reset_is_not_copied_again(venue):
    copy, trader = venue.fix("ALDR-ALL"), venue.fix("ALDR-FIX1")
    trader.quote("q")
    trader.pipe.drop()
    assert len(copy.read()) == 2
    assert (len(venue.fix("ALDR-FIX1").read()), copy.read()) == (3, [])


def test_it_gets_each_cancel_of_a_kill_that_asked_for_a_summary_in_bounded_turns(venue):
    copy, trader = venue.fix("ALDR-ALL"), venue.fix("ALDR-FIX1")
    count = 2 * MESSAGES_A_TURN + 1
    trader.pipe.send(b"".join(trader.encode("D", trader.order_fields(n)) for n in range(count)))
    trader.read(), copy.read()
    trader.pipe.connection.receive(trader.encode("F", "7700=FS|"))
    venue.exchange.flush()
    first_turn = len(copy.read())
    venue.settle()
    assert (first_turn <= MESSAGES_A_TURN, first_turn + len(copy.read())) == (True, count)
    assert trader.one()[7696] == str(count)


@pytest.mark.parametrize(("version", "code"), [("FIX.4.2", 0), ("FIX.4.4", 6)])
def test_it_cannot_trade(venue, version, code):
    venue.cmi("ALDR-Q1").order("theirs")
    copy = venue.fix("ALDR-FILLS", version)
    copy.order("o")
    copy.quote("q")
    copy.send("F", "7700=F|")
    assert [message.only(35, 380, 58) for message in copy.read()] == [
        f"35=j|380={code}|58=ALDR-FILLS is a drop copy, and cannot trade"
    ] * 3
    assert venue.resting() == ["theirs"]


def test_only_a_fix_client_can_be_one():
    with pytest.raises(BadInput, match='only for a client with api = "fix"'):
        Venue(CONFIG + DROP_COPIES.replace('"fix"', '"cmi2"'))
