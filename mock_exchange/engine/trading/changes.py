"""What a replace may change in an order."""

from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS, Instructions
from mock_exchange.engine.records.orders import Echo, Order, TimeInForce


class Change(NamedTuple):
    """What a replace asks for besides a price and a quantity. Whatever is None stays as it is."""

    tif: TimeInForce | None = None
    expires: int | None = None
    capacity: Capacity | None = None
    instructions: Instructions | None = None  # all of them anew; NO_INSTRUCTIONS takes them away
    echo: Echo | None = None
    to_market: bool = False
    cancel_on_reject: bool | None = None  # CancelOrigOnReject, which overrides the client's setting
    requeue_unchanged: bool = False  # only a smaller size keeps the order's place
    may_keep_id: bool = False


NO_CHANGE = Change()


def changed(old: Order, new_id: str, price: int | None, quantity: int | None, change: Change) -> Order:
    """The order after a replace. `quantity` is the new total, counting what has filled.

    If it is no more than has filled, nothing is left open.
    """
    ordered, prevented = old.ordered if quantity is None else quantity, old.ordered - old.quantity
    order = replace(
        old,
        id=new_id,
        price=price or old.price,
        quantity=max(ordered - prevented, old.filled),
        stated=ordered if prevented else 0,
    )
    if change is NO_CHANGE:
        return order
    tif, instructions = change.tif or old.tif, change.instructions or old.instructions
    return replace(
        order,
        price=None if change.to_market else order.price,
        tif=tif,
        expires=change.expires if change.expires is not None or tif != "gtd" else old.expires,
        capacity=change.capacity or old.capacity,
        instructions=None if instructions == NO_INSTRUCTIONS else instructions,
        echo=old.echo if change.echo is None else change.echo,
    )
