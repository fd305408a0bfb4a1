import pytest

from mock_exchange.engine.controls.kill_switch import kill
from mock_exchange.engine.events import Rejected, Replaced, Traded
from mock_exchange.engine.records.blocks import Actor, Reset
from mock_exchange.engine.records.instructions import (
    NO_INSTRUCTIONS,
    Instructions,
    read_group,
    read_prevent_match,
)
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied, code_of
from mock_exchange.engine.trading.changes import Change
from tests.support.bare_engine import BareEngine
from tests.support.venue import CONFIG, START

ALDER = Scope("Alder Markets", ("ALDR",))
FIRM, DESK = Actor("ALDR-Q1", "firm", "Alder Markets", is_client=True), Actor("desk", "desk")


@pytest.fixture
def engine():
    return BareEngine()


def trades(events):
    return [(event.resting.id, event.quantity) for event in events if isinstance(event, Traded)]


@pytest.mark.parametrize(
    ("old", "new", "size", "left"),
    [
        ("O", "N", 4, {"old": 10}),
        ("N", "O", 4, {"new": 4}),
        ("N", "B", 4, {}),
        ("N", "S", 4, {"old": 10}),
        ("N", "S", 14, {"new": 14}),
        ("N", "S", 10, {}),
        ("D", "D", 4, {"old": 6}),
        ("d", "D", 4, {"old": 6}),
        ("N", "D", 4, {}),
        ("N", "d", 14, {"new": 4}),
        ("D", "D", 10, {}),
    ],
)
def test_the_incoming_orders_modifier_decides_a_self_trade(engine, old, new, size, left):
    engine.order("old", "sell", 10, prevent_match=f"{old}F")
    _, *outcomes = engine.order("new", "buy", size, prevent_match=f"{new}F")
    assert engine.open() == left
    assert {code_of(event.reason) for event in outcomes} == {"self-trade"}


@pytest.mark.parametrize(
    ("old", "new", "client", "efid", "prevented"),
    [
        ("NF", "NF", "ALDR-Q2", "ALDX", True),
        ("NM", "NM", "ALDR-Q2", "ALDX", False),
        ("NM", "NM", "ALDR-Q2", "ALDR", True),
        ("NF", "NF", "BRCH-C1", "BRCH", False),
        ("NF", "NM", "ALDR-Q1", "ALDR", False),
        (None, "NF", "ALDR-Q1", "ALDR", False),
        ("NF", None, "ALDR-Q1", "ALDR", False),
        ("NF1", "NF2", "ALDR-Q1", "ALDR", False),
        ("NF1", "NF1", "ALDR-Q1", "ALDR", True),
        ("NF1", "NF", "ALDR-Q1", "ALDR", True),
    ],
)
def test_both_orders_must_ask_at_the_same_level_and_in_no_different_group(
    engine, old, new, client, efid, prevented
):
    engine.order("old", "sell", 1, prevent_match=old)
    traded = trades(engine.order("new", "buy", 1, client=client, efid=efid, prevent_match=new))
    assert traded == ([] if prevented else [("old", 1)])


@pytest.mark.parametrize(("modifier", "ordered", "after_replace"), [("D", 6, 12), ("d", 10, 8)])
def test_a_small_d_shrinks_what_is_open_and_not_what_was_ordered(engine, modifier, ordered, after_replace):
    engine.order("old", "sell", 10, prevent_match="DF")
    _, restated, _ = engine.order("new", "buy", 4, prevent_match=f"{modifier}F")
    assert (restated.order.ordered, restated.order.open) == (ordered, 6)
    engine.replace("ALDR-Q1", "more", "old", None, 12)
    assert (engine.open(), engine.events[-1].order.ordered) == ({"more": after_replace}, 12)


def test_fill_or_kill_does_not_count_on_its_own_firms_interest(engine):
    engine.order("own", "sell", 5, prevent_match="NF")
    engine.order("other", "sell", 5, client="BRCH-C1")
    engine.order("too much", "buy", 10, tif="fok", prevent_match="OF")
    assert (engine.last_code, engine.open()) == ("fill-or-kill", {"own": 5, "other": 5})
    assert trades(engine.order("fits", "buy", 5, tif="fok", prevent_match="OF")) == [("other", 5)]


def test_a_minimum_quantity_trades_at_least_that_or_nothing(engine):
    engine.order("offer", "sell", 5, client="BRCH-C1")
    engine.order("a", "buy", 10, tif="ioc", min_quantity=6)
    assert engine.last_code == "min-quantity"
    assert trades(engine.order("b", "buy", 10, tif="ioc", min_quantity=5)) == [("offer", 5)]


@pytest.mark.parametrize(
    "terms",
    [
        {"min_quantity": 1},
        {"min_quantity": 3, "tif": "ioc"},
        {"post_only": True, "tif": "ioc"},
        {"post_only": True, "price": None},
    ],
)
def test_an_instruction_that_cannot_apply_is_refused(engine, terms):
    engine.order("a", "buy", 2, **terms)
    assert engine.last_code == "bad-instruction"


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((read_prevent_match, text) for text in ("", "N", "XF", "NX", "NF!", "NF11")),
        *((read_group, text) for text in ("0", "65536", "-1", "x")),
    ],
)
def test_an_instruction_that_cannot_be_read_is_refused(read, text):
    with pytest.raises(Denied, match="bad-instruction"):
        read(text)


def test_post_only_is_rejected_if_it_would_take_even_after_a_replace(engine):
    engine.order("offer", "sell", 5, client="BRCH-C1")
    engine.order("a", "buy", 1, 100, post_only=True)
    assert engine.last_code == "post-only"
    engine.order("b", "buy", 1, 99, post_only=True)
    engine.replace("ALDR-Q1", "c", "b", 100, None)
    assert (engine.last_code, engine.open()) == ("post-only", {"offer": 5, "b": 1})
    engine.replace("ALDR-Q1", "d", "b", 100, None, Change(instructions=NO_INSTRUCTIONS))
    assert engine.open() == {"offer": 4}


def test_a_post_only_quote_does_not_meet_the_side_that_its_own_message_moves(engine):
    posting = Instructions(post_only=True)
    engine.quotes("1", ("buy", 100, 5), ("sell", 105, 5), instructions=posting)
    assert engine.quotes("2", ("buy", 110, 5), ("sell", 115, 5), instructions=posting).accepted == 2
    engine.order("offer", "sell", 1, 112, client="BRCH-C1")
    (refusal,) = engine.quotes("3", ("buy", 112, 5), instructions=posting).refusals
    assert (code_of(refusal.reason), engine.open()) == ("post-only", {"2": 5, "offer": 1})


def test_a_quote_that_spares_makers_may_take_only_the_rest(engine):
    engine.order("customer", "sell", 2, client="BRCH-C1")
    engine.quotes("maker", ("sell", 100, 5), client="CEDR-Q1")
    sparing = Instructions(spare_makers=True)
    assert (
        code_of(engine.quotes("a", ("buy", 100, 3), instructions=sparing).refusals[0].reason)
        == "may-not-remove"
    )
    engine.quotes("b", ("buy", 100, 2), instructions=sparing)
    assert engine.open() == {"maker": 5}


def test_each_entry_of_a_quote_message_can_have_its_result(engine):
    def results(*sides, **terms):
        event = engine.quotes("q", *sides, itemise=True, requeue_unchanged=True, **terms)
        return [(each.outcome, each.marketable, each.best) for each in event.results]

    engine.order("offer", "sell", 1, 105, client="BRCH-C1")
    assert results(("buy", 100, 5), ("sell", 105, 5)) == [("new", False, "set"), ("new", False, "joined")]
    assert results(("buy", 100, 4), ("sell", 106, 5)) == [("reduced", False, None), ("changed", False, None)]
    assert results(("buy", 100, 4), ("sell", 0, 5)) == [("changed", False, "set"), ("refused", False, None)]
    assert results(("buy", 100, 1), reduce=True) == [("reduced", False, None)]
    assert engine.open() == {"offer": 1, "q": 3}
    assert results(("buy", 100, 9), ("sell", 1, 0), reduce=True) == [
        ("withdrawn", False, None),
        ("absent", False, None),
    ]
    assert results(("buy", 105, 3), ioc=True) == [("new", True, "set")]
    assert engine.open() == {}


def test_a_requote_that_keeps_its_number_keeps_what_has_filled():
    engine = BareEngine(CONFIG + '[[risk_monitor]]\nefid = "ALDR"\nmeasure = "percentage"\nlimit = 140')
    (first,) = engine.quotes("1", ("sell", 100, 10)).posted
    engine.order("a", "buy", 4, client="BRCH-C1")
    (second,) = engine.quotes("2", ("sell", 100, 3)).posted
    assert (second.number, second.filled, second.open) == (first.number, 4, 3)
    engine.order("b", "buy", 3, client="BRCH-C1")
    assert engine.last_code == "risk-monitor"  # 4 of 10, and then 3 of 3


def test_a_live_orders_id_used_again_names_that_order(engine):
    engine.order("a", "buy", 10)
    engine.order("b", "sell", 7, client="BRCH-C1")
    (rejected,) = engine.order("a", "sell", 1, 200)
    assert (engine.last_code, rejected.target.filled, rejected.order.side) == ("duplicate-id", 7, "sell")


@pytest.mark.parametrize("quantity", [7, 1])
def test_a_replace_to_no_more_than_has_filled_ends_the_order_even_when_blocked(engine, quantity):
    engine.order("a", "buy", 10)
    engine.order("b", "sell", 7, client="BRCH-C1")
    engine.emit(kill(engine.state, Scope("Alder Markets", ("ALDR",), only="quotes"), FIRM, "lockout"))
    engine.replace("ALDR-Q1", "a2", "a", None, quantity)
    replaced = engine.events[-1]
    assert (type(replaced), replaced.order.quantity, engine.open()) == (Replaced, 7, {})


def test_a_replace_changes_the_expiry_and_keeps_the_place(engine):
    engine.order("a", "buy", 1)
    engine.order("b", "buy", 1)
    engine.replace("ALDR-Q1", "a2", "a", None, None, Change(expires=START + 10))
    assert engine.last_code == "bad-expiry"
    engine.replace("ALDR-Q1", "a2", "a", None, None, Change("gtd", START + 10))
    engine.replace("ALDR-Q1", "a3", "a2", None, None, Change(expires=START + 20))
    engine.advance(START + 19)
    assert list(engine.open()) == ["a3", "b"]
    engine.advance(START + 20)
    assert list(engine.open()) == ["b"]


def test_a_replace_may_ask_to_keep_its_id_and_to_lose_its_place_unless_smaller(engine):
    engine.order("a", "buy", 5)
    engine.order("b", "buy", 5)
    change = Change(requeue_unchanged=True, may_keep_id=True)
    engine.replace("ALDR-Q1", "a", "a", None, 4)
    assert engine.last_code == "duplicate-id"
    engine.replace("ALDR-Q1", "a", "a", None, 4, change)
    assert list(engine.open().items()) == [("a", 4), ("b", 5)]
    engine.replace("ALDR-Q1", "a", "a", None, 4, change)
    assert list(engine.open()) == ["b", "a"]


@pytest.mark.parametrize(("setting", "asked", "stays"), [("false", True, False), ("true", False, True)])
def test_cancel_orig_on_reject_overrides_the_clients_setting(setting, asked, stays):
    engine = BareEngine(CONFIG.replace('id = "ALDR-Q1"', f'id = "ALDR-Q1"\ncancel_on_reject = {setting}'))
    engine.order("a", "buy", 5)
    engine.replace("ALDR-Q1", "", "a", None, 4, Change(cancel_on_reject=asked))
    assert bool(engine.open()) == stays


def test_an_order_can_be_named_by_its_number_but_only_by_its_own_client(engine):
    number = engine.order("a", "buy", 5)[0].order.number
    engine.cancel("ALDR-Q2", "c", number)
    assert (engine.last_code, engine.events[-1].target) == ("unknown-order", None)
    engine.cancel("ALDR-Q1", "c", number)
    engine.order("a", "buy", 1)
    engine.cancel("ALDR-Q1", "c", number)
    assert (engine.last_code, engine.open()) == ("too-late", {"a": 1})


def test_a_purge_of_groups_locks_out_each_until_the_firm_resets_it(engine):
    for group in (1, 2, 3, None):
        engine.order(f"in {group}", "buy", 1, group=group)
    engine.emit(kill(engine.state, Scope("Alder Markets", ("ALDR",), groups=(1, 2)), FIRM, "lockout"))
    assert list(engine.open()) == ["in 3", "in None"]
    engine.reset(Reset("ALDR", "efid"), FIRM)
    engine.reset(Reset("ALDR", "custom-group", custom_group=2), FIRM)
    refused = [
        type(engine.order(f"again {group}", "buy", 1, group=group)[0]) is Rejected for group in (2, 3, 1)
    ]
    assert (refused, engine.last_code, engine.events[-1].tripped) == (
        [False, False, True],
        "lockout",
        "custom-group",
    )
    assert (
        engine.quotes("q", ("buy", 1, 1), instructions=Instructions(group=1)).refusals[0].tripped
        == "custom-group"
    )


def test_a_reset_of_lockouts_lifts_neither_a_trip_nor_what_the_desk_set(engine):
    for by, hold in (FIRM, "lockout"), (FIRM, "risk-monitor"), (DESK, "lockout"), (DESK, "kill-switch"):
        engine.emit(kill(engine.state, ALDER, by, hold))
    engine.reset(Reset("ALDR", "efid", lockouts_only=True), FIRM)
    assert [(block.by, block.kind) for block in engine.events[-1].blocks] == [(FIRM, "lockout")]
