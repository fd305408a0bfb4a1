"""A firm's own Kill Switch on a standard session: MassCancelInst on a cancel, and OrderMassCancelRequest.

The letters here are Pitwatch's own, and some mean other things than Cboe's. Those are in `dialect/`.
"""

from msgspec.structs import replace

from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.records.instructions import read_group
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.cboe.kills import MAX_GROUPS, REPORTS, read_letters
from mock_exchange.gateways.cboe.names import Names
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import instrument_in
from mock_exchange.gateways.fix.requests import SIDES, Fields, Losses, choice
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.order_entry import OrderEntry

ON_FIX = Names(
    instruction=named(Tag.MassCancelInst),
    id=named(Tag.MassCancelID),
    efid=named(Tag.OnBehalfOfCompID),
    root=named(Tag.Symbol),
    group=named(Tag.CustomGroupID),
    unit=named(Tag.MatchingUnit),
    reset=named(Tag.RiskReset),
)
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
            letters = read_letters(fields[Tag.MassCancelInst], _LETTERS, ON_FIX, _DEFAULTS)
            whole_client = letters.filter == "A"
            scope = Scope(
                firm.name,
                firm.efids if whole_client else (fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=underlying,
                client=client.id if whole_client else None,
                keep_gtc=letters.good_till == "P",
                groups=groups_in(message),
            )
            request = KillRequest(client.id, request_id, REPORTS[letters.style])
            self._order_entry.kill(scope, _HOLDS[letters.lockout], request)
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
        narrows = {
            Tag.OrigClOrdID: Tag.OrigClOrdID in fields,
            Tag.OrderID: whole(fields.get(Tag.OrderID)),  # anything but a number is a placeholder
            Tag.MatchingUnit: fields.get(Tag.MatchingUnit, "0") != "0",
        }
        if tags := [tag for tag, does in narrows.items() if does]:
            raise Denied("bad-kill", f"{why}, and cannot be narrowed by {named(tags[0])}")
        return instrument_in(fields, self._state.listings).whole_underlying("bad-kill", why)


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
