"""The short cut for a NewOrderSingle that is like one already read.

One order differs from the last in its number, its times, its id, its price and its size. If every other byte
is the same as in an earlier order that was read without fault, then every check of those bytes would pass
again, and they would mean the same. So what they meant is remembered, and only the rest is read. Anything in
doubt is left to the long way, which is the only one that rejects.
"""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.engine.account import Account
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import Denied, read_price, read_quantity
from mock_exchange.gateways.fix.codec import SOH, Message, read_timestamp
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.fix.validation import SENDING_TIME_TOLERANCE

LAYOUTS_KEPT = 4
ORDERS_KEPT = 2_048  # of each layout
_MAX_BYTES = 512

_READ = (Tag.MsgSeqNum, Tag.SendingTime, Tag.ClOrdID, Tag.OrderQty, Tag.Price)
_PASSED_OVER = (Tag.BodyLength, Tag.TransactTime, Tag.CheckSum)  # the framer has checked the first and last
# What these mean depends on more than their own values.
_NEVER = frozenset({Tag.PossDupFlag, Tag.PossResend, Tag.RiskReset, Tag.ExpireTime, Tag.ExpireDate})


class _Form(NamedTuple):
    match: Callable[[str], re.Match[str] | None]
    read: Callable[[Sequence[str]], Sequence[str]]  # picks the groups that hold the values of _READ
    rest: Callable[[Sequence[str]], object]  # and those that hold the runs of other fields
    known: dict[object, Order]  # by those runs


class KnownOrders:
    def __init__(self, account: Account) -> None:
        self._account = account
        self._settings = account.client  # under which they were read
        self._forms: dict[tuple[str, ...], _Form] = {}

    def read(self, data: bytes, number: int, now: int) -> Order | None:
        """None unless it is like a known order, has this MsgSeqNum and was sent at about this time."""
        text = data.decode("latin-1")
        for matches, read, rest, known in self._forms.values():
            if match := matches(text):
                groups = match.groups()
                like = known.get(rest(groups))
                written_number, sent, order_id, quantity, price = read(groups)
                if (
                    like is None
                    or self._account.client is not self._settings
                    or written_number != str(number)
                    or abs((read_timestamp(sent) or 0) - now) > SENDING_TIME_TOLERANCE
                ):
                    return None
                try:
                    return replace(
                        like, id=order_id, price=read_price(price), quantity=read_quantity(quantity)
                    )
                except Denied:
                    return None
        return None

    def remember(self, message: Message, order: Order) -> None:
        """Call with a message that has passed every check of its fields, and the order that it gave."""
        if self._account.client is not self._settings:
            self._settings, self._forms = self._account.client, {}
        if message.size > _MAX_BYTES or order.price is None or not message.layout.is_worth_compiling:
            return
        if message.tags not in self._forms:
            if len(self._forms) == LAYOUTS_KEPT or not _is_eligible(message.tags):
                return
            self._forms[message.tags] = _form(message.tags)
        matches, _, rest, known = self._forms[message.tags]
        if match := matches(message.text):
            if len(known) == ORDERS_KEPT:
                known.clear()
            known[rest(match.groups())] = order


def _is_eligible(tags: tuple[str, ...]) -> bool:
    return _NEVER.isdisjoint(tags) and all(tags.count(tag) == 1 for tag in _READ)


def _form(tags: tuple[str, ...]) -> _Form:
    value, pattern, groups = f"=[^{SOH}]++{SOH}", "", list[str | None]()
    for varies, run in groupby(tags, lambda tag: tag in _READ or tag in _PASSED_OVER):
        if not varies:
            pattern += f"({''.join(tag + value for tag in run)})"
            groups.append(None)
            continue
        for tag in run:
            pattern += f"{tag}=([^{SOH}]++){SOH}" if tag in _READ else tag + value
            groups += [tag] * (tag in _READ)
    read = itemgetter(*map(groups.index, _READ))
    rest = itemgetter(*(place for place, tag in enumerate(groups) if tag is None))
    return _Form(re.compile(pattern).fullmatch, read, rest, {})
