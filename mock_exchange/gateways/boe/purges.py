"""Mass Cancel Order and Purge Orders: a firm's own Kill Switch, for one port or for all."""

from collections import Counter
from typing import Literal

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.boe import reasons
from mock_exchange.gateways.boe.codec import HEADER, Fields, Layout
from mock_exchange.gateways.boe.repeats import Repeats
from mock_exchange.gateways.boe.terms import efid_in
from mock_exchange.gateways.delivery.reports import KillAck
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.context import Context

MAX_GROUPS = 10
KILLS_A_SECOND = 10  # that are the same

_REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_DEFAULTS = "AMNBC"
_MASS_CANCEL_LETTERS = ("AF", "MSB", "NL", "BSC", "CP")
_PURGE_LETTERS = ("AF", "MSBAI", "NL", "BSC", "CP")


class Purges:
    def __init__(self, order_entry: OrderEntry, account: Account, context: Context) -> None:
        self._order_entry = order_entry
        self._account = account
        self._context, self._state = context, context.state
        self._kills = Repeats(KILLS_A_SECOND, SECOND)

    def mass_cancel(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields, client = layout.read(message), self._account.client.id
        try:
            if denial:
                raise denial
            letters = _letters(fields, _MASS_CANCEL_LETTERS)
            if letters[1] == "M" and fields["MassCancelID"]:
                raise Denied("bad-kill", "with M in MassCancelInst, give no MassCancelID")
            scope = self._scope(fields, letters, client=client)
            self._kill(scope, letters, KillRequest(client, fields["MassCancelID"], _REPORTS[letters[1]]))
        except Denied as refused:
            self._order_entry.reject(
                "mass-cancel", fields["MassCancelID"], refused, echo=reasons.noted(refused)
            )

    def purge(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        fields["unit"] = fields.get("TargetMatchingUnit") or HEADER.unpack_from(message)[3]
        try:
            if denial:
                raise denial
            letters, groups = _letters(fields, _PURGE_LETTERS), _groups(layout.entries(message))
            self._purge(self._scope(fields, letters, groups=groups), letters, fields)
        except Denied as refused:
            self._order_entry.reject("kill", fields["MassCancelID"], refused, echo=reasons.noted(refused))

    def _purge(self, scope: Scope, letters: str, fields: Fields) -> None:
        """Only a BOE port can be told of a purge in sum, so the firm's others hear of each cancel."""
        state, style, counts = self._state, letters[1], Counter[tuple[str, int]]()
        for each in state.bins_in(scope):
            counts[each.key.client, state.listings.unit(each.key.underlying)] += each.size
        ports = [(client, unit) for client, unit in counts if state.accounts[client].client.api == "boe"]
        spared = () if style in "MB" else tuple({client: None for client, _ in ports})
        request = KillRequest(self._account.client.id, fields["MassCancelID"], "each", unreported=spared)
        self._kill(scope, letters, request)

        def tell(client: str, count: int, unit: int) -> None:
            purged = unit, fields["ClearingFirm"], fields["RiskRoot"]
            self._context.mailboxes.post(
                client, KillAck(request, count, letters[2] == "L", purged, time=state.now)
            )

        for client, unit in ports if style == "A" else ():
            tell(client, counts[client, unit], unit)
        if style == "I":
            named = fields["unit"] or (scope.underlying and state.listings.unit(scope.underlying))
            for unit in [named] if named else range(1, state.config.venue.matching_units + 1):
                tell(request.client, sum(count for key, count in counts.items() if key[1] == unit), unit)
        if style != "M":
            tell(request.client, counts.total(), 0)

    def _kill(self, scope: Scope, letters: str, request: KillRequest) -> None:
        if not self._kills.allows((scope, letters), self._context.timer.now):
            raise Denied("throttle", f"the same request may come {KILLS_A_SECOND} times a second")
        self._order_entry.kill(scope, "lockout" if letters[2] == "L" else None, request)

    def _scope(
        self, fields: Fields, letters: str, client: str | None = None, groups: tuple[int, ...] = ()
    ) -> Scope:
        state, firm, efid = self._state, self._account.firm, efid_in(fields, self._account)
        root, unit, request_id = fields["RiskRoot"], fields.get("unit"), fields["MassCancelID"]
        is_of_one_efid = letters[0] == "F" and fields["ClearingFirm"]
        if not fields["SendTime"]:
            raise Denied("bad-kill", "SendTime is needed")
        if request_id.endswith(" ") or not (request_id or letters[1] == "M"):
            raise Denied("bad-id", "give a MassCancelID that does not end in a space")
        if letters[2] == "L" and not is_of_one_efid:
            raise Denied("bad-kill", "a lockout needs F first, and a ClearingFirm")
        if root and (groups or fields.get("TargetMatchingUnit")):
            raise Denied("bad-kill", "a RiskRoot cannot go with groups or a unit")
        if (unit or 0) > state.config.venue.matching_units:
            raise Denied("bad-kill", f"there is no matching unit {unit}")
        # No underlyings at all would mean every one, so a request that takes in none names what it is for.
        within: tuple[str, ...] = ()
        if letters[3] == "C":
            within = ("complex instruments",)
        elif unit:
            within = tuple(sorted(each for each in state.underlyings if state.listings.unit(each) == unit))
            within = within or (f"unit {unit}",)
        return Scope(
            firm.name,
            (efid,) if is_of_one_efid else firm.efids,
            underlying=root or None,
            client=client,
            keep_gtc=letters[4] == "P",
            groups=groups,
            underlyings=within,
        )


def _letters(fields: Fields, places: tuple[str, ...]) -> str:
    written: str = fields["MassCancelInst"]
    letters = written + _DEFAULTS[len(written) :]
    if not 0 < len(written) <= len(places) or not all(map(str.__contains__, places, letters)):
        pattern = "".join(f"[{place}]" for place in places)
        raise Denied("bad-kill", f'MassCancelInst is {pattern}, not "{excerpt(written)}"')
    return letters


def _groups(entries: list[Fields]) -> tuple[int, ...]:
    groups = tuple(dict.fromkeys(entry["CustomGroupID"] for entry in entries))
    if len(entries) > MAX_GROUPS or 0 in groups:
        raise Denied("bad-kill", f"give up to {MAX_GROUPS} CustomGroupIDs, and no zero")
    return groups
