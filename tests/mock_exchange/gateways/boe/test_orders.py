import pytest

from tests.support import boe
from tests.support.boe import px
from tests.support.peers import CALL
from tests.support.venue import Venue

OSI = {"symbol": "SPY", "maturity": 20491217, "strike": px(500), "right": "1"}


@pytest.mark.parametrize(("form", "naming"), [("order", {}), ("short order", {}), ("order", OSI)])
def test_an_order_rests_and_trades(venue, port, taker, form, naming):
    port.send(form, **port.order_fields("a", "sell", "4.10", 5, efid="ALDX", capacity="F", **naming))
    ack, symbol = port.one(), naming.get("symbol", port.ids[CALL])
    assert ack.only("id", "side", "price", "shown", "open", "symbol", "efid", "liquidity", "time") == (
        ("a", "2", 41_000, 41_000, 5, symbol, "ALDX", "A", venue.clock.wall())
    )
    taker.order("t", "buy", "4.20", 2)
    rested, (_, took) = port.one(), taker.read()
    names = "qty", "price", "open", "liquidity", "side", "contra", "contra_capacity", "symbol", "date", "legs"
    assert rested.only(*names) == (2, 41_000, 3, "A", "2", "BRCH", "C", symbol, 20270301, "1")
    assert took.only(*names) == (2, 41_000, 0, "R", "1", "ALDX", "F", port.ids[CALL], 20270301, "1")
    assert rested["trade"] == took["trade"] > 0


@pytest.mark.parametrize(
    ("letter", "fields"),
    [
        *(("Y", {"symbol": each}) for each in ("zzzzzz", "SPY", "")),
        *(("Y", OSI | each) for each in ({"symbol": "IBM"}, {"maturity": 20490231}, {"maturity": 21491217})),
        *(
            ("Y", OSI | each)
            for each in ({"maturity": 20200117}, {"strike": 5}, {"strike": -10}, {"right": ""})
        ),
        *(("M", {"qty": each}) for each in (25_001, 2**32 - 1)),
        *(("A", {"id": each}) for each in ("", "a b", "a|b", "a@", "é", "a\0b")),
        *(("A", {"price": each}) for each in ("4.001", "-4", "1000000")),
        ("A", {"price": None, "type": "2"}),
        *(("A", {"tif": each}) for each in ("2", "7", "9", "gtd")),
        *(("A", {name: ""}) for name in ("side", "capacity", "open_close")),
        *(("A", {name: 1}) for name in ("floor", "range", "stop", "auction", "expires")),
        *(
            ("A", {name: "Z"})
            for name in ("efid", "party", "destination", "pit", "routing", "prevent", "eligible")
        ),
        *(("A", {"type": each}) for each in "134"),
        ("A", {"qty": 0}),
        ("A", {"exec_inst": "G"}),
        ("A", {"display": "I"}),
        ("A", {"routing": "BX"}),
        ("A", {"compression": "Y"}),
        ("A", {"pit_inst": "D"}),
        ("A", {"price_type": "3"}),
        ("A", {"routing": "P", "tif": "ioc"}),
        ("A", {"tif": "gtd", "expires": 2**64 - 1}),
    ],
    ids=str,
)
def test_what_we_do_not_trade_is_rejected(venue, port, letter, fields):
    port.order("a", **fields)
    reject = port.one()
    assert (reject.kind, reject["id"], reject["reason"]) == ("rejected", fields.get("id", "a"), letter)
    assert venue.row("ALDR-BOE1").last_reject.startswith(reject["text"])
    assert venue.resting() == []


def test_what_asks_for_nothing_that_we_lack_is_taken(venue, port):
    port.order(
        "a", quantity=25_000, exec_inst="f", routing="RL", display="P", floor=25_000, min_qty=9, eligible="R"
    )
    port.order("b", capacity="M", open_close="", tif="", type="")
    assert venue.resting() == ["a", "b"]


def test_a_complex_order_is_rejected(port):
    port.send("complex", id="spread")
    assert port.news() == [("rejected", "spread", "A")]


@pytest.mark.parametrize(
    ("command", "letter"),
    [
        ("halt SPY", "H"),
        ("block ALDR", "A"),
        ("set ALDR-BOE1 max_messages_per_second 1", "K"),
        ("limit ALDR limit-gross 1", "m"),
        ("set ALDR-BOE1 duplicate_protection 2,5", "D"),
    ],
)
def test_each_control_has_its_letter(venue, port, command, letter):
    venue.run(command)
    for name in "abc":
        port.order(name)
    assert port.news()[-1] == ("rejected", "c", letter)


def test_an_id_is_free_again_once_its_order_is_dead(port):
    for step in port.order, port.order, port.cancel, port.cancel, port.order:
        step("a")
    port.cancel("b")
    assert [(kind, reason) for kind, _, reason in port.news()] == [
        *[("accepted", None), ("rejected", "D"), ("cancelled", "U"), ("not cancelled", "J")],
        *[("accepted", None), ("not cancelled", "O")],
    ]


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        ({"tif": "ioc"}, [("accepted", None), ("fill", None), ("cancelled", "N")]),
        ({"tif": "ioc", "min_qty": 4}, [("accepted", None), ("cancelled", "N")]),
        ({"tif": "fok"}, [("accepted", None), ("cancelled", "N")]),
        ({"price": None}, [("accepted", None), ("fill", None), ("cancelled", "N")]),
        ({"routing": "P"}, [("rejected", "W")]),
    ],
)
def test_orders_that_meet_too_little(port, taker, terms, told):
    port.order("a", "sell", quantity=3)
    taker.order("t", **terms)
    assert [(kind, reason) for kind, _, reason in taker.news()] == told


def test_a_gtd_order_expires_and_the_desk_cancels(venue, port):
    port.attentive = True
    port.order("a", tif="gtd", expires=venue.clock.wall() + 10**9)
    port.order("b")
    venue.advance(1)
    venue.run("kill ALDR")
    assert port.news()[2:] == [("cancelled", "a", "X"), ("cancelled", "b", "AT")]


@pytest.mark.parametrize(("scope", "letter"), [("--underlying SPY", "s"), ("", "f")])
def test_a_trip_cancels_and_rejects_with_its_level(venue, port, taker, scope, letter):
    venue.run(f"limit ALDR volume 2 {scope}")
    port.order("a")
    taker.order("t", "sell", quantity=3)
    port.order("b")
    assert port.news()[2:] == [("cancelled", "a", letter * 2), ("rejected", "b", letter)]


@pytest.mark.parametrize(("how", "shown"), [("DF", 3), ("dF", 5)])
def test_a_prevented_self_trade_restates_one_and_cancels_the_other(port, how, shown):
    port.order("a", prevent="DF")
    port.order("b", "sell", quantity=2, prevent=how)
    _, _, restated, cancelled = port.read()
    assert (restated.only("id", "reason", "qty", "open"), restated.seq) == (("a", "W", shown, 3), 3)
    assert cancelled.only("id", "reason") == ("b", "V")


@pytest.mark.parametrize(("quantity", "first"), [(4, "c"), (5, "b"), (6, "b")])
def test_only_a_smaller_quantity_keeps_its_place(venue, port, taker, quantity, first):
    port.order("a")
    port.order("b")
    port.replace("a", "c", quantity=quantity)
    ack, _, modified = port.read()
    assert modified.only("id", "old", "number", "open") == ("c", "a", ack["number"], quantity)
    taker.order("t", "sell", quantity=1)
    assert venue.trades()[0][0] == first


@pytest.mark.parametrize("quantity", [0, 2])
def test_a_modify_to_no_more_than_has_filled_ends_the_order(venue, port, taker, quantity):
    port.order("a")
    taker.order("t", "sell", quantity=2)
    port.replace("a", "b", quantity=quantity)
    assert (port.read()[-1].only("id", "open"), venue.resting()) == (("b", 0), [])


def test_a_modify_to_market(venue, port, taker):
    port.order("a")
    taker.order("t", "sell", "4.50")
    port.replace("a", "b", None, type="1")
    assert venue.trades() == [("t", "b", 5, 450)]


@pytest.mark.parametrize(
    ("fields", "told", "left"),
    [
        ({"new_name": "a", "quantity": 4}, [("modified", None)], ["a"]),
        ({"new_name": "a", "quantity": 6}, [("not modified", "D")], ["a"]),
        ({"price": None}, [("not modified", "A")], ["a"]),
        ({"quantity": 25_001}, [("not modified", "M")], ["a"]),
        ({"efid": "ALDX"}, [("not modified", "A")], ["a"]),
        ({"floor": 1, "cancel_old": "N"}, [("not modified", "A")], ["a"]),
        ({"stop": 1, "cancel_old": "Y"}, [("not modified", "A"), ("cancelled", "A")], []),
        ({"name": "z"}, [("not modified", "O")], ["a"]),
    ],
)
def test_modifies(venue, port, fields, told, left):
    port.order("a")
    port.replace(**{"name": "a", "new_name": "b"} | fields)
    assert ([(kind, reason) for kind, _, reason in port.news()[1:]], venue.resting()) == (told, left)


def test_over_its_rate_a_modify_cancels(venue, port):
    assert venue.state.accounts["ALDR-BOE1"].client.max_messages_per_second == 5_000
    venue.run("set ALDR-BOE1 max_messages_per_second 1")
    port.order("a")
    port.replace("a", "b", "4.01")
    assert port.news() == [("accepted", "a", None), ("cancelled", "a", "U")]


def test_a_quoting_port_takes_only_todays_orders_and_spares_makers(venue, maker, taker):
    taker.order("customer", "sell", "4.00", 2)
    venue.cmi("CEDR-Q1").quote("q", "3.00", "4.10")
    maker.order("gtc", price="3.00", tif="gtc")
    maker.order("next year", price="3.00", tif="gtd", expires="2028-03-01T15:00Z", id="later")
    maker.order("today", price="3.00", tif="gtd", expires="2027-03-01T15:00Z")
    maker.order("firm", quantity=1, capacity="F")
    maker.order("deep", price="4.10")
    maker.order("takes", quantity=1)
    assert maker.news() == [
        *[("rejected", "gtc", "A"), ("rejected", "later", "A"), ("accepted", "today", None)],
        *[
            ("rejected", "firm", "W"),
            ("rejected", "deep", "W"),
            ("accepted", "takes", None),
            ("fill", "takes", None),
        ],
    ]


def test_each_kind_of_port_rejects_what_it_does_not_take(venue, port, maker, purger):
    port.quote("q")
    for peer in port, maker:
        peer.kill("purge", "AS")
    assert (port.news(), maker.news()) == (
        [("not quoted", "q", "F"), ("not purged", "k", "A")],
        [("not purged", "k", "A")],
    )
    purger.order("a")
    purger.cancel("a")
    purger.replace("a", "b")
    purger.quote("q")
    purger.kill("mass cancel", "AS")
    purger.send("reset", id="r", letters="F", efid="ALDR")
    assert [(kind, reason) for kind, _, reason in purger.news()] == [
        *[("rejected", "A"), ("not cancelled", "A"), ("not modified", "A"), ("not quoted", "F")],
        *[("not mass cancelled", "A"), ("reset", "D")],
    ]
    assert venue.row("ALDR-BP1").rejects == 6


def test_the_drop_copy_shows_its_orders():
    copy = (
        '[[clients]]\nid = "ALDR-DC"\nfirm = "Alder Markets"\napi = "fix"\nefid = "ALDR"\ndrop_copy = "all"\n'
    )
    venue = Venue(boe.VENUE + copy)
    reader, port = venue.fix("ALDR-DC"), boe.log_on(venue, "ALDR-BOE1")
    port.order("a", account="ACC1")
    boe.log_on(venue, "BRCH-BOE1").order("t", "sell", quantity=2)
    port.order("b\x01", account="\x01", symbol="\x01")
    port.pipe.drop()
    assert [each.only(57, 11, 150, 1, 77) for each in reader.read()] == [
        *(f"57=ALDR-BOE1|11=a|150={kind}|1=ACC1|77=O" for kind in "0F"),
        "57=ALDR-BOE1|11=b?|150=8|1=?|77=O",
        "57=ALDR-BOE1|11=a|150=4|1=ACC1|77=O",
    ]


def test_the_console_numbers_each_entry_and_shows_a_size_of_zero(venue, maker):
    maker.quotes("q", (CALL, 1, "4.10", 5), (CALL, 2, 0, 0))
    fields = venue.run("client ALDR-BQ1").messages[-2].fields
    assert fields[-4:] == [
        ("Entry", "2"),
        ("QuoteSymbol", maker.ids[CALL]),
        ("Side", "2 (sell)"),
        ("OrderQty", "0"),
    ]


def test_the_console_decodes_its_messages(venue, port):
    port.order("a", "sell", "4.10", account="\x1b[2J", seq=3)
    sent, ack = venue.run("client ALDR-BOE1").messages[-2:]
    assert (sent.name, ack.name) == ("NewOrder", "OrderAcknowledgement")
    shown = {"Sequence": "3", "Side": "2 (sell)", "Price": "4.10", "Account": "\ufffd[2J"}
    assert shown.items() <= dict(sent.fields).items()
    assert "StopPx" not in dict(sent.fields)
    assert dict(ack.fields)["TransactionTime"] == "2027-03-01T14:30:00+00:00"
