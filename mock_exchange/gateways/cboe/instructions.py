"""The values of Cboe's order fields that the exchange takes, on FIX and on BOE alike.

There is no other exchange, no floor and no auction, so nothing is routed or slid, and there is one trading
session. A value that only concerns those is moot, and is taken. One that asks for more is refused.
"""

import re
from typing import NamedTuple

from mock_exchange.config.model import Client
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.cboe.reasons import Lettered

# The second letter says whether to expose the order in an auction.
IS_POST_ONLY = {first + second: first == "P" for first in "BPRSX" for second in ("", "L", "S")}

_NOT_ROUTED = "nothing is routed away"
_NO_FLOOR = "there is no floor"


class Moot(NamedTuple):
    tag: int  # in FIX
    values: tuple[str, ...]
    why: str  # no other is taken


MOOT = {  # by BOE's name
    "RoutStrategy": Moot(9400, ("SWPA", "ROUT", "DIRC"), _NOT_ROUTED),
    "RouteDeliveryMethod": Moot(9350, ("RTI", "RTF"), _NOT_ROUTED),
    "ExDestination": Moot(100, ("W", "H"), _NOT_ROUTED),  # Cboe and C2
    "DisplayIndicator": Moot(9479, tuple("VSLMPmR"), "an order is shown, at its own price"),
    "SessionEligibility": Moot(22017, tuple("RAB"), "there is one trading session"),
    "AttributedQuote": Moot(9732, ("N",), "market data is anonymous"),
    "Compression": Moot(22006, ("N",), "there are no compression trades"),
    "OrderRouterSubsidy": Moot(22003, ("N", "Y"), "it is a flag"),
    "Held": Moot(20012, ("N", "Y"), "it is a flag"),
    "FloorRoutingInst": Moot(22303, ("E",), _NO_FLOOR),
    "PriceType": Moot(423, ("2",), "a price is per unit"),
}

is_id = re.compile(r"[!#-+\--:<-?A-{}~]+").fullmatch  # visible ASCII, but for , ; | @ and "
LONGEST_ORDER_ID = 20


def check_order_id(order_id: str) -> None:
    if not is_id(order_id):
        raise Denied("bad-id", 'ClOrdID must be visible ASCII without ,;|@"')
    if order_id[0] == "~":
        raise Denied("bad-id", "only the exchange's ClOrdIDs start with ~")
    if len(order_id) > LONGEST_ORDER_ID:
        raise Denied("bad-id", f"a ClOrdID has up to {LONGEST_ORDER_ID} characters")


def check_order_size(quantity: int, port: Client) -> None:
    """The engine would refuse it too, but without Cboe's letter."""
    if quantity > (port.max_order_size or quantity):
        raise Lettered("M", "bad-quantity", f"this port's largest order is {port.max_order_size:,}")


def is_reserve(max_floor: int, quantity: int) -> bool:
    """Whether MaxFloor would hide some of an order."""
    return 0 < max_floor < quantity
