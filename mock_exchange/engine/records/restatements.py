"""Telling a client, order by order, what it carries from one trading day to the next."""

from typing import Literal

from msgspec import Struct

Occasion = Literal["done-for-day", "carried"]  # after the close, and at the open


class Restatement(Struct, frozen=True, gc=False):
    """What a client is still to be told: of its orders with numbers from `after` + 1 to `last`."""

    occasion: Occasion
    last: int
    after: int = 0
