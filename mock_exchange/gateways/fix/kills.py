"""A firm's own Kill Switch: Cboe's MassCancelInst on a cancel, and FIX 4.4's OrderMassCancelRequest."""

from typing import Literal

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.records.instructions import read_group
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import LONGEST_ROOT, names_series, underlying_in
from mock_exchange.gateways.fix.requests import SIDES, Fields, Losses, choice
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.order_entry import OrderEntry

MAX_GROUPS = 10  # as at Cboe

_REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_HOLDS: dict[str, Hold | None] = {"L": "kill-switch", "R": "risk-monitor", "N": None}
_LETTERS = ("FA", "MSB", "LRN", "B", "PC")
_DEFAULTS = "FMNBC"
_OF_AN_ORDER_OR_SERIES = (
    Tag.OrigClOrdID, Tag.StrikePrice, Tag.PutOrCall, Tag.MaturityMonthYear, Tag.MaturityDay, Tag.MaturityDate,
)  # fmt: skip


class Kills:
    def __init__(self, order_entry: OrderEntry, account: Account) -> None:
        self._order_entry = order_entry
        self._account = account

    def kill(self, message: Message) -> None:
        fields, client, firm = message.fields, self._account.client, self._account.firm
        request_id = fields.get(Tag.MassCancelID) or fields.get(Tag.ClOrdID, "NONE")
        try:
            _check_narrowing(fields)
            letters = _letters(fields[Tag.MassCancelInst])
            whole_client = letters[0] == "A"
            scope = Scope(
                firm.name,
                firm.efids if whole_client else (fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=underlying_in(fields.get(Tag.Symbol)),
                client=client.id if whole_client else None,
                keep_gtc=letters[4] == "P",
                groups=_groups(message),
            )
            request = KillRequest(client.id, request_id, _REPORTS[letters[1]])
            self._order_entry.kill(scope, _HOLDS[letters[2]], request)
        except Denied as denial:
            self._order_entry.reject("kill", fields.get(Tag.ClOrdID, request_id), denial)

    def mass_cancel(self, message: Message, losses: Losses) -> None:
        fields, client = message.fields, self._account.client
        kind = fields[Tag.MassCancelRequestType]
        underlying = underlying_in(fields.get(Tag.UnderlyingSymbol, fields.get(Tag.Symbol)))
        if kind not in ("1", "2", "3", "4", "5", "6", "7"):
            raise validation.out_of_range(Tag.MassCancelRequestType, kind, "from 1 to 7")
        try:
            _check_narrowing(fields)
            if kind != "7" and (kind not in ("1", "2") or underlying is None):
                raise Denied(
                    "bad-kill",
                    f"{named(Tag.MassCancelRequestType)} must be 7 for all, "
                    "or 2 with an underlying in 311 or 55",
                )
            if Tag.MassCancelInst in fields:
                raise Denied("bad-kill", f"{named(Tag.MassCancelInst)} is for an OrderCancelRequest (35=F)")
            refusal = extras_in(message).refusal
            if (
                refusal and refusal[0] == "unsupported"
            ):  # several groups would be a bad instruction on an order
                raise Denied(*refusal)
            scope = Scope(
                self._account.firm.name,
                (fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=None if kind == "7" else underlying,
                side=choice(Tag.Side, fields[Tag.Side], SIDES) if Tag.Side in fields else None,
                groups=_groups(message),
            )
            self._order_entry.kill(scope, None, KillRequest(client.id, fields[Tag.ClOrdID], "both", kind))
        except Denied as denial:
            self._order_entry.reject("mass-cancel", fields[Tag.ClOrdID], denial, symbol=kind)


def _check_narrowing(fields: Fields) -> None:
    """A kill cannot be narrowed to an order or a series, and must not take more than was meant."""
    narrower = [tag for tag in _OF_AN_ORDER_OR_SERIES if tag in fields]
    if whole(fields.get(Tag.OrderID)):  # anything else is a placeholder
        narrower.append(Tag.OrderID)
    if names_series(fields):
        narrower.append(Tag.Symbol if len(fields.get(Tag.Symbol, "")) > LONGEST_ROOT else Tag.SecurityID)
    if narrower:
        why = "a kill takes a whole EFID, underlying or custom group"
        raise Denied("bad-kill", f"{why}, and cannot be narrowed by {named(narrower[0])}")


def _letters(written: str) -> str:
    letters = written + _DEFAULTS[len(written) :]
    if len(letters) > len(_LETTERS) or any(
        letter not in place for letter, place in zip(letters, _LETTERS, strict=True)
    ):
        pattern = "".join(f"[{place}]" for place in _LETTERS)
        raise Denied("bad-kill", f"{named(Tag.MassCancelInst)} must follow {pattern}, not {excerpt(written)}")
    return letters


def _groups(message: Message) -> tuple[int, ...]:
    pairs = zip(message.tags, message.values, strict=True)
    written = [value for tag, value in pairs if tag == Tag.CustomGroupID]
    if len(written) > MAX_GROUPS:
        raise Denied("bad-kill", f"{named(Tag.CustomGroupID)} may be given up to {MAX_GROUPS} times")
    try:
        return tuple(dict.fromkeys(map(read_group, written)))
    except Denied as denial:
        raise Denied(denial.code, f"{named(Tag.CustomGroupID)}: {denial.sentence}") from None
