"""What the type checker cannot see of an event's registration."""

from typing import get_args

import msgspec

from mock_exchange.alerts.kinds import KINDS
from mock_exchange.engine import events, state
from mock_exchange.engine.records.orders import Order

DEFINED = {
    each
    for each in vars(events).values()
    if isinstance(each, type) and issubclass(each, events.Event) and each not in (events.Event, events.Sweep)
}


def holds_an_order(annotation):
    return annotation is Order or any(map(holds_an_order, get_args(annotation)))


def test_every_event_can_be_read_back_and_has_its_effect():
    assert set(get_args(events.AnyEvent)) >= DEFINED
    assert set(get_args(events.AnyEvent)) == set(state._EFFECTS)


def test_an_event_that_holds_orders_is_an_order_event():
    holding = {
        each for each in DEFINED if any(holds_an_order(field.type) for field in msgspec.structs.fields(each))
    }
    assert events.Traded in holding
    assert holding <= set(get_args(events.OrderEvent))


def test_no_alert_waits_for_an_event_that_it_would_never_be_shown():
    assert not {each for kind in KINDS.values() for each in kind.events} & set(get_args(events.Routine))
