"""Thirty tests of `gateway.py`, as its firm would write them. They use only Pitwatch's public API.

None of them sleeps. `make bench ONLY=firms_tests` times them.
"""

import pytest

pytest.importorskip("quickfix")

from tests.firm.gateway import Gateway

ME = "YOUR-FIX1"
CALL = "SPY351221C00500000"


@pytest.fixture
def exchange(pitwatch_exchange):
    return pitwatch_exchange


@pytest.fixture
def gateway(exchange, tmp_path):
    """However a test goes, the gateway ends with the exchange's position and its open orders."""
    with Gateway(tmp_path, exchange.fix_port, exchange.fix_backup_port, reconnect_seconds=0) as gateway:
        gateway.wait_until(lambda: gateway.is_logged_on)
        yield gateway
        exchange.ping(ME)  # once it has answered, it has read all that came before
        assert gateway.position == {row.series: row.net for row in exchange.positions(ME) if row.net}
        believed = {order.id for order in gateway.orders.values() if order.state == "open"}
        assert believed == {row.id for row in exchange.orders(ME)}


@pytest.fixture
def order(gateway):
    """A day order to buy 5, which is resting."""
    return resting(gateway)


def resting(gateway, side="buy", price="4.00", **terms):
    order = gateway.send(side, 5, CALL, price, **terms)
    gateway.wait_until(lambda: order.state == "open")
    return order


# Fills


def test_partial_fills_add_up(exchange, gateway, order):
    exchange.fill(ME, order.id, quantity=2)
    exchange.fill(ME, order.id, quantity=1)
    gateway.wait_until(lambda: order.filled == 3)
    assert order.state == "open"
    exchange.fill(ME, order.id)
    gateway.wait_until(lambda: order.state == "filled")
    assert gateway.position == {CALL: 5}


def test_a_sale_at_a_better_price_is_booked_at_that_price(exchange, gateway):
    order = resting(gateway, "sell")
    exchange.fill(ME, order.id, price="4.25")
    gateway.wait_until(lambda: order.state == "filled")
    assert (list(order.fills.values()), gateway.position) == ([(5, "4.25")], {CALL: -5})


def test_a_repeated_fill_counts_once(exchange, gateway, order):
    exchange.script(ME, "fill", "repeat")
    exchange.fill(ME, order.id, quantity=2)
    exchange.ping(ME)
    assert sum("ExecType=F" in row.text for row in exchange.messages(ME)) == 2
    assert gateway.position == {CALL: 2}


# Rejects, and requests that go unanswered


def test_a_rejected_order_is_over(exchange, gateway):
    exchange.script(ME, "order", "reject", text="no credit", code=3)
    order = gateway.send("buy", 5, CALL, "4.00")
    gateway.wait_until(lambda: order.state == "rejected")
    assert "no credit" in order.reason


def test_a_rejected_cancel_leaves_the_order_open_and_can_be_tried_again(exchange, gateway, order):
    exchange.script(ME, "cancel", "reject")
    gateway.cancel(order)
    gateway.wait_until(lambda: order.request is None)
    assert order.state == "open"
    gateway.cancel(order)
    gateway.wait_until(lambda: order.state == "cancelled")


def test_a_rejected_replace_leaves_the_old_terms(exchange, gateway, order):
    exchange.script(ME, "replace", "reject", code="trading-halt")
    gateway.replace(order, 9, "4.05")
    gateway.wait_until(lambda: order.request is None)
    assert (order.quantity, order.price, order.state) == (5, "4.00", "open")


def test_asking_shows_that_an_unanswered_order_never_arrived(exchange, gateway):
    exchange.script(ME, "order", "lose")
    order = gateway.send("buy", 5, CALL, "4.00")
    gateway.ask_status(order)
    gateway.wait_until(lambda: order.state == "rejected")


def test_asking_shows_that_an_unacknowledged_order_is_resting(exchange, gateway):
    exchange.script(ME, "ack", "hold")
    order = gateway.send("buy", 5, CALL, "4.00")
    exchange.wait_for(ME, held=1)
    assert order.state == "sent"
    gateway.ask_status(order)
    gateway.wait_until(lambda: order.state == "open")


# Races


def test_a_fill_before_its_acknowledgment(exchange, gateway):
    exchange.script(ME, "ack", "hold")
    order = gateway.send("buy", 5, CALL, "4.00")
    exchange.wait_for(ME, held=1)
    exchange.fill(ME, order.id)
    exchange.release(ME)
    exchange.ping(ME)
    assert (order.state, gateway.position) == ("filled", {CALL: 5})


def test_a_fill_that_crosses_a_cancel(exchange, gateway, order):
    exchange.script(ME, "cancel", "hold")
    gateway.cancel(order)
    exchange.wait_for(ME, held=1)
    exchange.fill(ME, order.id)
    exchange.release(ME)
    gateway.wait_until(lambda: order.request is None)
    assert (order.state, order.filled) == ("filled", 5)
    assert order.reason.startswith("too-late")


def test_a_partial_fill_that_crosses_a_cancel(exchange, gateway, order):
    exchange.script(ME, "cancel", "hold")
    gateway.cancel(order)
    exchange.wait_for(ME, held=1)
    exchange.fill(ME, order.id, quantity=2)
    exchange.release(ME)
    gateway.wait_until(lambda: order.state == "cancelled")
    assert order.filled == 2


def test_a_fill_that_crosses_a_replace(exchange, gateway, order):
    exchange.script(ME, "replace", "hold")
    gateway.replace(order, 9, "4.05")
    exchange.wait_for(ME, held=1)
    exchange.fill(ME, order.id, quantity=2)
    exchange.release(ME)
    gateway.wait_until(lambda: order.quantity == 9)
    assert (order.filled, exchange.orders(ME)[0].quantity) == (2, 7)


def test_a_fill_under_the_new_id_before_the_replace_is_confirmed(exchange, gateway, order):
    exchange.script(ME, "replaced", "hold")
    gateway.replace(order, 9, "4.05")
    exchange.wait_for(ME, held=1)
    exchange.fill(ME, order.request, quantity=7)
    exchange.release(ME)
    gateway.wait_until(lambda: order.quantity == 9)
    assert (order.filled, order.state) == (7, "open")


def test_a_fill_that_comes_after_the_cancel(exchange, gateway, order):
    exchange.script(ME, "fill", "hold")
    exchange.fill(ME, order.id, quantity=2)
    gateway.cancel(order)
    gateway.wait_until(lambda: order.state == "cancelled")
    exchange.release(ME)
    gateway.wait_until(lambda: order.filled == 2)
    assert order.state == "cancelled"


# Gaps


def test_a_lost_fill_is_fetched_when_the_next_one_shows_the_gap(exchange, gateway, order):
    exchange.script(ME, "fill", "lose")
    exchange.fill(ME, order.id, quantity=2)
    exchange.fill(ME, order.id, quantity=1)
    gateway.wait_until(lambda: order.filled == 3)
    assert "ResendRequest" in [row.name for row in exchange.messages(ME)]


def test_a_garbled_fill_is_fetched_again(exchange, gateway, order):
    exchange.script(ME, "fill", "garble")
    exchange.fill(ME, order.id)
    exchange.ping(ME)
    gateway.wait_until(lambda: order.state == "filled")
    assert gateway.logons == 1


def test_a_lost_acknowledgment_is_fetched_too(exchange, gateway):
    exchange.script(ME, "ack", "lose")
    order = gateway.send("buy", 5, CALL, "4.00")
    exchange.wait_for(ME, orders=1)
    exchange.ping(ME)
    gateway.wait_until(lambda: order.state == "open")


# Trade breaks


def test_a_bust_takes_the_fill_back_and_does_not_reopen_the_order(exchange, gateway, order):
    exchange.fill(ME, order.id)
    gateway.wait_until(lambda: order.filled == 5)
    exchange.bust(exchange.trades(ME)[-1].number)
    gateway.wait_until(lambda: order.filled == 0)
    assert order.state == "filled"


def test_a_fill_is_corrected_and_then_busted(exchange, gateway, order):
    exchange.fill(ME, order.id, quantity=2)
    (trade,) = exchange.trades(ME)
    exchange.adjust(trade.number, "3.50")
    gateway.wait_until(lambda: list(order.fills.values()) == [(2, "3.50")])
    exchange.bust(trade.number)
    gateway.wait_until(lambda: not order.fills)


def test_a_bust_that_comes_before_its_fill(exchange, gateway, order):
    exchange.script(ME, "fill", "hold")
    exchange.fill(ME, order.id, quantity=2)
    exchange.bust(exchange.trades(ME)[-1].number)
    exchange.release(ME)
    exchange.ping(ME)
    assert gateway.position == {}


# Outages


def test_it_learns_what_a_dropped_link_cancelled(exchange, gateway, order):
    lasting = resting(gateway, good_till_cancel=True)
    exchange.fault(ME, "drop")
    gateway.wait_until(lambda: order.state == "cancelled")
    assert order.reason.startswith("technical-disconnect")
    assert lasting.state == "open"


def test_it_fetches_a_fill_that_a_dead_link_swallowed(exchange, gateway, order):
    exchange.fault(ME, "silence", direction="out")
    exchange.fill(ME, order.id, quantity=2)
    exchange.fault(ME, "timeout")
    gateway.wait_until(lambda: order.state == "cancelled")
    assert order.filled == 2


def test_a_cancel_that_was_in_flight_at_a_disconnect_still_takes_effect(exchange, gateway):
    order = resting(gateway, good_till_cancel=True)
    exchange.script(ME, "cancel", "hold")
    gateway.cancel(order)
    exchange.wait_for(ME, held=1)
    exchange.fault(ME, "drop")
    gateway.wait_until(lambda: order.state == "cancelled")


def test_it_trades_on_after_a_restart(exchange, gateway):
    order = resting(gateway, good_till_cancel=True)
    exchange.restart()
    gateway.wait_until(lambda: gateway.logons == 2)
    gateway.cancel(order)
    gateway.wait_until(lambda: order.state == "cancelled")


def test_a_fill_that_was_unreported_at_a_crash_arrives(exchange, gateway, order):
    exchange.script(ME, "fill", "hold")
    exchange.fill(ME, order.id, quantity=2)
    exchange.restart(crash=True)
    gateway.wait_until(lambda: order.filled == 2 and order.state == "cancelled")


def test_it_follows_a_failover_and_fetches_the_fill_that_it_missed(exchange, gateway, order):
    exchange.script(ME, "fill", "lose")
    exchange.fill(ME, order.id)
    exchange.failover()
    gateway.wait_until(lambda: order.state == "filled")
    assert gateway.logons == 2


def test_it_follows_a_failover_back_again(exchange, gateway):
    order = resting(gateway, good_till_cancel=True)
    for logons in (2, 3):
        exchange.failover()
        gateway.wait_until(lambda logons=logons: gateway.logons == logons)
    exchange.fill(ME, order.id)
    gateway.wait_until(lambda: order.state == "filled")


# Days, and risk controls


def test_only_a_gtc_order_lives_to_the_next_day(exchange, gateway, order):
    lasting = resting(gateway, good_till_cancel=True)
    exchange.next_day()
    gateway.wait_until(lambda: order.state == "expired")
    exchange.fill(ME, lasting.id)
    gateway.wait_until(lambda: lasting.state == "filled")


def test_a_kill_cancels_its_orders_and_a_block_rejects_more(exchange, gateway, order):
    exchange.kill("YOUR", block=True)
    blocked = gateway.send("buy", 5, CALL, "4.00")
    gateway.wait_until(lambda: (order.state, blocked.state) == ("cancelled", "rejected"))
    exchange.unblock("YOUR")
    assert resting(gateway).state == "open"


def test_it_can_cancel_in_a_halt(exchange, gateway, order):
    exchange.run("halt SPY")
    refused = gateway.send("buy", 5, CALL, "4.00")
    gateway.cancel(order)
    gateway.wait_until(lambda: (order.state, refused.state) == ("cancelled", "rejected"))
    assert refused.reason.startswith("trading-halt")
