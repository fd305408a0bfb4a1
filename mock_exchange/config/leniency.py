"""The ways in which a venue is kinder than Cboe: what a program could get away with here, and not there."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mock_exchange.basics.text import counted
from mock_exchange.config.model import Client, Config
from mock_exchange.config.passwords import has_password
from mock_exchange.config.reader import CBOE_LARGEST_ORDER, CBOE_ORDERS_A_SECOND

CBOE_OPEN_ORDERS = 200_000  # on a port, without its quotes
_CLIENTS_NAMED = 5


class _OfAClient(NamedTuple):
    applies: Callable[[Client], object]
    kindness: str
    remedy: str


def _has_no_cboe_rate(client: Client) -> bool:
    """Whether an order port may send faster than Cboe allows.

    Quoting ports and CMi have no limit to compare.
    """
    is_of_orders = client.port_kind == "order" and client.api in ("fix", "boe")
    rate = client.max_messages_per_second
    return client.trades and is_of_orders and (rate is None or rate > CBOE_ORDERS_A_SECOND)


_OF_CLIENTS = (
    _OfAClient(
        lambda client: client.api == "fix" and client.fix_dialect == "standard",
        "FIX may leave out tags that Cboe requires, and tag 7700 has another meaning",
        'fix_dialect = "cboe"',
    ),
    _OfAClient(
        lambda client: client.trades and client.efid_risk_reset,
        "A client may reset the trip of an EFID or a group by itself",
        "efid_risk_reset = false",
    ),
    _OfAClient(
        lambda client: client.trades and not 0 < (client.max_order_size or 0) <= CBOE_LARGEST_ORDER,
        f"An order may be for more than {CBOE_LARGEST_ORDER:,} contracts",
        f"max_order_size = {CBOE_LARGEST_ORDER}",
    ),
    _OfAClient(
        lambda client: client.trades and not client.price_protection,
        "An order may be at any price, however far from the market",
        "price_protection = true",
    ),
    _OfAClient(
        _has_no_cboe_rate,
        f"A client may send more than {CBOE_ORDERS_A_SECOND:,} orders a second",
        f"max_messages_per_second = {CBOE_ORDERS_A_SECOND}",
    ),
    _OfAClient(
        lambda client: client.api == "boe" and not has_password(client),
        "A BOE login needs no password",
        "password_hash or password_env",
    ),
)


def kinder_than_cboe(config: Config) -> Iterator[str]:
    """A sentence for each way, with whom it concerns and the setting that ends it."""
    for applies, kindness, remedy in _OF_CLIENTS:
        if ids := [client.id for client in config.clients if applies(client)]:
            yield f"{kindness} ({_some_of(ids)}). Set {remedy}."
    if not config.venue.listed_only:
        yield "Any series of an underlying trades, listed or not. Set listed_only = true in [venue]."
    if config.venue.day_ends is None:
        yield "Day orders last until an operator ends the day. Set day_ends in [venue]."
    if config.limits.open_orders > CBOE_OPEN_ORDERS:
        yield (
            f"A client may have more than {CBOE_OPEN_ORDERS:,} open orders. "
            f"Set open_orders = {CBOE_OPEN_ORDERS} in [limits], though that counts quotes too."
        )


def _some_of(ids: list[str]) -> str:
    named, others = ", ".join(ids[:_CLIENTS_NAMED]), len(ids) - _CLIENTS_NAMED
    return f"{named} and {counted(others, 'other')}" if others > 0 else named
