"""Whatever a request says beyond its plain terms, read by the table in fields.py.

Most orders say little more, and say the same each time. So the places of such fields are found once for each
layout, and the meaning of their values once for each combination.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.records.instructions import (
    NO_INSTRUCTIONS,
    Instructions,
    read_group,
    read_prevent_match,
)
from mock_exchange.engine.records.orders import Echo
from mock_exchange.engine.records.terms import Denied, scaled
from mock_exchange.gateways.cboe.instructions import IS_POST_ONLY
from mock_exchange.gateways.fix import echo
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.fields import ORDER_FIELDS, QUOTE_FIELDS, RETURNED
from mock_exchange.gateways.fix.tags import MsgType, Tag

_MAX_BYTES_REMEMBERED = 2_048

_QUOTE_TYPES = (MsgType.Quote, MsgType.MassQuote, MsgType.QuoteCancel)
_INSTRUCTIONS = frozenset({Tag.PreventMatch, Tag.CustomGroupID, Tag.MinQty, Tag.ExecInst, Tag.RoutingInst})
_UNUSUAL = frozenset(
    {
        Tag.ExpireTime,
        Tag.ExpireDate,
        Tag.Capacity,
        Tag.OrderCapacity,
        Tag.OrderRestrictions,
        Tag.CustomerOrFirm,
    }
)
_EXTRA = {
    is_quote: _INSTRUCTIONS
    | _UNUSUAL
    | {tag for tag, field in table.items() if field.takes or tag in RETURNED}
    for is_quote, table in ((False, ORDER_FIELDS), (True, QUOTE_FIELDS))
}


class Extras(NamedTuple):
    refusal: tuple[str, str] | None  # the code and sentence of the first field that is not taken
    echo: Echo | None
    instructions: Instructions | None
    is_unusual: bool  # it gives an expiry or a capacity

    def check(self) -> None:
        if self.refusal:
            raise Denied(*self.refusal)

    def check_supported(self) -> None:
        """For a request about many orders, which may name several custom groups, as no order can."""
        if self.refusal and self.refusal[0] == "unsupported":
            self.check()


def extras_in(message: Message) -> Extras:
    layout, kind = message.layout, message.type
    if (plan := layout.extras.get(kind)) is None:
        plan = layout.extras[kind] = _plan(layout.tags, kind in _QUOTE_TYPES)
    is_quote, tags, pick = plan
    read = _remembered if message.size <= _MAX_BYTES_REMEMBERED else _read
    return read(is_quote, tags, pick(message.values))


def _plan(
    tags: tuple[str, ...], is_quote: bool
) -> tuple[bool, tuple[str, ...], Callable[..., Sequence[str]]]:
    extra = _EXTRA[is_quote]
    places = [at for at, tag in enumerate(tags) if tag in extra]
    # Two more, which are not read, so that `itemgetter` gives a tuple however few there are.
    return is_quote, tuple(tags[at] for at in places), itemgetter(*places, 0, 0)


def _read(is_quote: bool, tags: tuple[str, ...], values: Sequence[str]) -> Extras:
    table = QUOTE_FIELDS if is_quote else ORDER_FIELDS
    pairs = list(zip(tags, values, strict=False))
    refusal: tuple[str, str] | None = None
    given, returnable = dict[str, str](), set()
    for tag, value in dict.fromkeys(pairs):  # a mass quote says the same in every entry
        field = table[tag]
        if field.takes and not field.takes.fullmatch(value):
            refusal = refusal or ("unsupported", f'{named(tag)} "{excerpt(value)}" {field.otherwise}')
            continue
        if tag in RETURNED:
            returnable.add((tag, value))
        if tag in _INSTRUCTIONS and given.setdefault(tag, value) != value:
            refusal = refusal or ("bad-instruction", f"{named(tag)} must be the same throughout a message")
    kept = echo.kept(echo.well_formed([pair for pair in pairs if pair in returnable]))
    if too_long := echo.too_long(kept):
        return Extras(("unsupported", too_long), None, None, False)
    try:
        instructions = instructed(None, given)
    except Denied as denial:
        refusal = refusal or (denial.code, denial.sentence)
        instructions = None
    return Extras(refusal, kept, instructions, not _UNUSUAL.isdisjoint(tags))


_remembered = lru_cache(maxsize=1 << 12)(_read)


def instructed(old: Instructions | None, fields: dict[str, str]) -> Instructions | None:
    """The old instructions, with whichever of them these fields give anew."""
    new = old or NO_INSTRUCTIONS
    try:
        for tag in sorted(_INSTRUCTIONS & fields.keys()):
            value = fields[tag]
            if tag == Tag.PreventMatch:
                new = replace(new, prevent_match=read_prevent_match(value))
            elif tag == Tag.CustomGroupID:
                new = replace(new, group=None if value == "0" else read_group(value))
            elif tag == Tag.MinQty:
                least = scaled(value, 0) or 0
                new = replace(new, min_quantity=least if least > 1 else None)
            else:
                by_routing = IS_POST_ONLY.get(fields.get(Tag.RoutingInst, ""), False)
                new = replace(new, post_only=by_routing or "6" in fields.get(Tag.ExecInst, "").split())
    except Denied as denial:
        raise Denied(denial.code, f"{named(tag)}: {denial.sentence}") from None
    return None if new == NO_INSTRUCTIONS else new
