"""A firm's own Kill Switch: Cboe's MassCancelInst on a cancel, and FIX 4.4's OrderMassCancelRequest."""

from typing import Literal

from msgspec.structs import replace

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.records.instructions import read_group
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import instrument_in
from mock_exchange.gateways.fix.requests import SIDES, Fields, Losses, choice
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.order_entry import OrderEntry

MAX_GROUPS = 10  # as at Cboe

_REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_HOLDS: dict[str, Hold | None] = {"L": "kill-switch", "R": "risk-monitor", "N": None}
_LETTERS = ("FA", "MSB", "LRN", "B", "PC")
_DEFAULTS = "FMNBC"


class Kills:
    def __init__(self, order_entry: OrderEntry, account: Account, state: State) -> None:
        self._state = state
        self._order_entry = order_entry
        self._account = account

    def kill(self, message: Message) -> None:
        fields, client, firm = message.fields, self._account.client, self._account.firm
        request_id = fields.get(Tag.MassCancelID) or fields.get(Tag.ClOrdID, "NONE")
        try:
            underlying = self._underlying(fields)
            letters = _letters(fields[Tag.MassCancelInst])
            whole_client = letters[0] == "A"
            scope = Scope(
                firm.name,
                firm.efids if whole_client else (fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=underlying,
                client=client.id if whole_client else None,
                keep_gtc=letters[4] == "P",
                groups=groups_in(message),
            )
            request = KillRequest(client.id, request_id, _REPORTS[letters[1]])
            self._order_entry.kill(scope, _HOLDS[letters[2]], request)
        except Denied as denial:
            self._order_entry.reject("kill", fields.get(Tag.ClOrdID, request_id), denial)

    def mass_cancel(self, message: Message, losses: Losses) -> None:
        fields, client = message.fields, self._account.client
        kind = fields[Tag.MassCancelRequestType]
        if kind not in ("1", "2", "3", "4", "5", "6", "7"):
            raise validation.out_of_range(Tag.MassCancelRequestType, kind, "from 1 to 7")
        try:
            underlying = self._underlying(fields)
            if kind != "7" and (kind not in ("1", "2") or underlying is None):
                raise Denied(
                    "bad-kill",
                    f"{named(Tag.MassCancelRequestType)} must be 7 for all, "
                    "or 2 with an underlying in 311 or 55",
                )
            if Tag.MassCancelInst in fields:
                raise Denied("bad-kill", f"{named(Tag.MassCancelInst)} is for an OrderCancelRequest (35=F)")
            extras_in(message).check_supported()
            scope = replace(
                scope_in(message, self._account),
                efids=(fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=None if kind == "7" else underlying,
            )
            self._order_entry.kill(scope, None, KillRequest(client.id, fields[Tag.ClOrdID], "both", kind))
        except Denied as denial:
            self._order_entry.reject("mass-cancel", fields[Tag.ClOrdID], denial, symbol=kind)

    def _underlying(self, fields: Fields) -> str | None:
        """A kill cannot be narrowed to an order or a series, and must not take more than was meant."""
        why = "a kill takes a whole EFID, underlying or custom group"
        if Tag.OrigClOrdID in fields or whole(fields.get(Tag.OrderID)):  # any other OrderID is a placeholder
            tag = Tag.OrigClOrdID if Tag.OrigClOrdID in fields else Tag.OrderID
            raise Denied("bad-kill", f"{why}, and cannot be narrowed by {named(tag)}")
        return instrument_in(fields, self._state.listings).whole_underlying("bad-kill", why)


def _letters(written: str) -> str:
    letters = written + _DEFAULTS[len(written) :]
    if len(letters) > len(_LETTERS) or any(
        letter not in place for letter, place in zip(letters, _LETTERS, strict=True)
    ):
        pattern = "".join(f"[{place}]" for place in _LETTERS)
        raise Denied("bad-kill", f"{named(Tag.MassCancelInst)} must follow {pattern}, not {excerpt(written)}")
    return letters


def scope_in(message: Message, account: Account) -> Scope:
    """All of the firm's, but for the EFID, side or custom groups that the message narrows it to."""
    fields, efid = message.fields, message.get(Tag.OnBehalfOfCompID)
    if efid:
        admission.check_efid(account, efid)
    return Scope(
        account.firm.name,
        (efid,) if efid else account.firm.efids,
        side=choice(Tag.Side, fields[Tag.Side], SIDES) if Tag.Side in fields else None,
        groups=groups_in(message),
    )


def groups_in(message: Message) -> tuple[int, ...]:
    pairs = zip(message.tags, message.values, strict=True)
    written = [value for tag, value in pairs if tag == Tag.CustomGroupID]
    if len(written) > MAX_GROUPS:
        raise Denied("bad-kill", f"{named(Tag.CustomGroupID)} may be given up to {MAX_GROUPS} times")
    try:
        return tuple(dict.fromkeys(map(read_group, written)))
    except Denied as denial:
        raise Denied(denial.code, f"{named(Tag.CustomGroupID)}: {denial.sentence}") from None
