"""What an order or a quote may ask for beyond its price and size. Most ask for nothing, and carry None."""

import re

from msgspec import Struct

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.records.terms import Denied, scaled

MAX_GROUP = 65_535

_PREVENT_MATCH = re.compile(r"[NOBSDd][FM][0-9A-Za-z]?")


class Instructions(Struct, frozen=True, omit_defaults=True, gc=False):
    prevent_match: str | None = None  # Cboe's letters, which self_trade.py explains
    post_only: bool = False
    group: int | None = None  # CustomGroupID
    min_quantity: int | None = None  # of an IOC: it trades at least so many, or none
    spare_makers: bool = False  # it may take any interest but a market maker's


NO_INSTRUCTIONS = Instructions()


def read_prevent_match(text: str) -> str:
    if not _PREVENT_MATCH.fullmatch(text):
        raise Denied(
            "bad-instruction",
            f'"{excerpt(text)}" is not a PreventMatch: give N, O, B, S, D or d, then F or M, '
            "and perhaps a letter or digit for a group",
        )
    return text


def read_group(text: str) -> int:
    group = scaled(text, 0)
    if not group or group > MAX_GROUP:
        raise Denied("bad-instruction", f'"{excerpt(text)}" is not a CustomGroupID from 1 to {MAX_GROUP:,}')
    return group
