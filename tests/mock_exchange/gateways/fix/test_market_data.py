import re

import pytest

from tests.support.live import LiveVenue
from tests.support.peers import CALL
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.subscribers import MarketView, levels_of, subscribe
from tests.support.venue import CONFIG, LISTINGS, Venue
from tests.support.waiting import eventually

BOOK = "264=0|267=2|269=0|269=1|"


@pytest.fixture
def venue():
    return Venue(CONFIG + LISTINGS)


@pytest.fixture
def peer(venue):
    return venue.fix("BRCH-FIX1")


@pytest.mark.parametrize(
    "series", [f"55={CALL}|", f"55=SPY|48={CALL}|22=8|", "55=SPY|167=OPT|541=20491217|201=1|202=500|"]
)
def test_a_snapshot_of_one_side_of_a_series_however_it_is_named(venue, peer, series):
    maker = venue.cmi("ALDR-Q1")
    maker.quote("q")
    peer.send("V", f"262=s|263=0|264=1|267=1|269=1|146=1|{series}")
    maker.quote("q", size=1)
    assert (
        peer.one().only(35, 262, 48, 268, 269, 270, 271)
        == f"35=W|262=s|48={CALL}|268=1|269=1|270=4.30|271=10"
    )


def test_an_underlying_with_no_books_is_answered_all_the_same(peer):
    subscribe(peer, "s", "SPY")
    assert peer.one().only(35, 55, 48, 268) == "35=W|55=SPY|268=0"


def test_full_refreshes_on_request_until_the_subscription_is_ended(venue, peer):
    subscribe(peer, "s", CALL, more="263=1|265=0|")
    maker = venue.cmi("ALDR-Q1")
    maker.quote("q")
    maker.order("o", price="4.30", quantity=3)
    messages = peer.read()
    assert [message.only(35, 268) for message in messages] == ["35=W|268=0", "35=W|268=2", "35=W|268=3"]
    assert MarketView().read(messages).levels == levels_of(venue.state)
    peer.send("V", "262=s|263=2|")
    maker.quote("q", size=1)
    assert peer.read() == []


def test_market_data_is_gap_filled_and_its_numbers_survive_a_crash(venue, peer):
    subscribe(peer, "s", CALL)
    peer.order("o")
    assert [message.only(34, 35) for message in peer.read()] == ["34=2|35=W", "34=3|35=8", "34=4|35=X"]
    venue.restart()
    peer = venue.connect_fix("BRCH-FIX1", next_number=peer.next_number)
    peer.log_on(reset=False)
    peer.send("2", "7=2|16=4|")
    assert [message.only(34, 35, 36) for message in peer.read()] == [
        "34=2|35=4|36=3",
        "34=3|35=8",
        "34=4|35=4|36=5",
    ]


@pytest.mark.parametrize(
    ("kind", "fields", "answer", "cause"),
    [
        ("V", f"262=s|263=7|{BOOK}146=1|55=SPY|", "35=Y|281=4", "(263)"),
        ("V", "262=s|263=1|264=-1|267=1|269=0|146=1|55=SPY|", "35=Y|281=5", "(264)"),
        ("V", f"262=s|263=1|265=2|{BOOK}146=1|55=SPY|", "35=Y|281=6", "(265)"),
        ("V", f"262=s|263=1|266=N|{BOOK}146=1|55=SPY|", "35=Y|281=7", "(266)"),
        ("V", "262=s|263=1|264=0|267=2|269=0|269=6|146=1|55=SPY|", "35=Y|281=8", "(269)"),
        ("V", f"262=s|263=1|{BOOK}146=1|55=SPY|541=20491217|", "35=Y|281=0", "(541)"),
        ("V", "262=s|263=2|", "35=Y", "no subscription s"),
        ("V", f"262=s|263=1|{BOOK}146=0|", "35=3|373=1", "(55)"),
        ("V", f"262=s|263=1|{BOOK}146=2|55=SPY|", "35=3|373=16", "(146)"),
        ("e", "324=s|55=IBM|263=0|", "35=j|379=s|380=2", "IBM is not traded"),
        ("x", "320=s|559=2|", "35=j|379=s|380=0", "(559)"),
        ("x", "320=s|559=4|263=1|", "35=j|379=s|380=0", "(263)"),
        ("x", "320=s|559=0|55=IBM|", "35=y|560=2", ""),
        ("x", "320=s|559=1|167=FUT|", "35=y|560=2", ""),
        ("c", "320=s|321=3|", "35=d|323=5", "SecurityListRequest"),
        ("c", "320=s|321=0|55=SPY201217C00500000|", "35=d|323=6", "expired"),
    ],
)
def test_a_request_that_cannot_be_met_gets_fixs_own_reject(peer, kind, fields, answer, cause):
    peer.send(kind, fields)
    refusal = peer.one()
    assert refusal.only(35, 281, 373, 379, 380, 560, 323) == answer
    assert cause in refusal.get(58, "")


def test_trading_status_can_be_asked_for_by_itself(venue, peer):
    peer.send("e", "324=s|55=SPY|263=1|")
    venue.run("halt SPY")
    venue.run("resume SPY")
    peer.order("o")
    statuses = [message.only(324, 55, 326) for message in peer.read() if message[35] != "8"]
    assert statuses == [f"324=s|55=SPY|326={status}" for status in (17, 2, 3)]


@needs_quickfix
@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_quickfix_finds_the_series_subscribes_and_trades_on_what_it_sees(tmp_path, version):
    def ask_for_list(name, symbol):
        engine.send(
            *(
                ("x", f"320={name}|559=0|55={symbol}|")
                if version == "FIX.4.4"
                else ("c", f"320={name}|321=3|55={symbol}|")
            )
        )
        engine.expect(f"320={name}")

    def seen():
        return MarketView().read(engine.messages("in"))

    with (
        LiveVenue(tmp_path, CONFIG + LISTINGS) as live,
        QuickFix(tmp_path, live.fix_port, "BRCH-FIX1", version) as engine,
    ):
        eventually(lambda: engine.logons)
        for symbol in ("SPY", "AAPL", "IBM"):
            ask_for_list(symbol, symbol)
        listed = [
            symbol for message in engine.messages("in") for symbol in re.findall(r"\|48=(\w+)", message.text)
        ]
        assert listed == [row.series for row in live.run("symbols")]

        maker = live.cmi("ALDR-Q1")
        engine.send("V", "262=all|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=SPY|")
        engine.expect("35=W|262=all")
        maker.quote("q", series=listed[0])
        _, (series, _, offer) = eventually(lambda: sorted(seen().levels))
        engine.send("D", f"11=o|21=1|55=SPY|48={series}|22=8|54=1|38=4|40=2|44={offer / 100:.2f}|")
        eventually(lambda: seen().levels[series, "sell", offer] == 6)
        assert seen().trades == [(series, offer, 4)]

        live.run("halt SPY")
        live.run("kill ALDR")
        for kind, fields, answer in [
            ("V", f"262=one|263=0|264=1|267=1|269=2|146=1|55={series}|", "35=W|262=one|269=2"),
            ("V", f"262=bad|263=0|{BOOK}146=1|55=IBM|", "35=Y|281=0"),
            ("e", "324=e|55=AAPL|263=0|", "35=f|326=17"),
            ("c", f"320=c|321=0|55={series}|", "35=d|323=1"),
        ]:
            engine.send(kind, fields)
            engine.expect(answer)
        assert (seen().levels, seen().halted) == ({}, {"SPY"})
        assert [
            message.text for kind in "3j" for way in ("in", "out") for message in engine.messages(way, kind)
        ] == []


def test_a_price_level_keeps_one_entry_id_for_its_life(venue, peer):
    subscribe(peer, "s", CALL)
    maker = venue.cmi("ALDR-Q1")
    maker.order("a")
    maker.order("lower", price="3.00")
    maker.order("b")
    maker.cancel("lower")
    assert [message.only(279, 278) for message in peer.read()[1:]] == [
        f"279={action}|278={CALL}-0-{price}"
        for action, price in ((0, "4.00"), (0, "3.00"), (1, "4.00"), (2, "3.00"))
    ]
