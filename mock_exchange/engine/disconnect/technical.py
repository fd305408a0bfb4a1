"""Technical Disconnect: Cboe Rule 6.23C and C2 Rule 6.48, with the 2015 option for day orders."""

from mock_exchange.engine.disconnect.loss import Cause, Loss
from mock_exchange.engine.records.orders import GOOD_TILL

_QUOTES = Loss("technical-disconnect", "quotes", lambda tif, capacity: False)
# An IOC or FOK never rests, but one that is resent after the loss is as stale as a day order.
_QUOTES_AND_DAY_ORDERS = Loss(
    "technical-disconnect", "quotes+day", lambda tif, capacity: tif not in GOOD_TILL
)
LOSSES = (_QUOTES, _QUOTES_AND_DAY_ORDERS)


def loss(cancel_day_orders: bool, cause: Cause) -> Loss:
    """Reading: a clean logout is no loss of communication, so it cancels no orders."""
    return _QUOTES_AND_DAY_ORDERS if cancel_day_orders and cause != "logout" else _QUOTES
