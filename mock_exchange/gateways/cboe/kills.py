"""MassCancelInst: a firm's own Kill Switch. A mass cancel reaches one port, and a purge the whole firm."""

from collections import Counter
from typing import Literal, NamedTuple

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.cboe.names import Names
from mock_exchange.gateways.cboe.repeats import Repeats
from mock_exchange.gateways.delivery.reports import KillAck
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.context import Context

MAX_GROUPS = 10
KILLS_A_SECOND = 10  # the limit on identical requests

REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_DEFAULTS = "AMNBC"
_OF_A_MASS_CANCEL = ("AF", "MSB", "NL", "BSC", "CP")
_OF_A_PURGE = ("AF", "MSBAI", "NL", "BSC", "CP")


class Letters(NamedTuple):
    filter: str  # by EFID, or not
    style: str  # of the acknowledgment
    lockout: str
    instruments: str  # simple, complex or both
    good_till: str


def read_letters(written: str, places: tuple[str, ...], names: Names, defaults: str = _DEFAULTS) -> Letters:
    letters = written + defaults[len(written) :]
    if not 0 < len(written) <= len(places) or not all(map(str.__contains__, places, letters)):
        pattern = "".join(f"[{place}]" for place in places)
        raise Denied("bad-kill", f'{names.instruction} is {pattern}, not "{excerpt(written)}"')
    return Letters(*letters)


class Kill(NamedTuple):
    """A request, as either protocol has read it. What was left out is empty."""

    instruction: str
    id: str
    efid: str
    root: str
    groups: tuple[int, ...] = ()
    unit: int = 0


class Kills:
    def __init__(self, order_entry: OrderEntry, account: Account, context: Context, names: Names) -> None:
        self._names = names
        self._order_entry = order_entry
        self._account = account
        self._context, self._state = context, context.state
        self._repeats = Repeats(KILLS_A_SECOND, SECOND)

    def mass_cancel(self, kill: Kill) -> None:
        names, client = self._names, self._account.client.id
        letters = read_letters(kill.instruction, _OF_A_MASS_CANCEL, names)
        if kill.groups:
            raise Denied("bad-kill", f"only a purge port can cancel by {names.group}")
        request = KillRequest(client, kill.id, REPORTS[letters.style])
        self._kill(self._scope(kill, letters, client), letters, request)

    def purge(self, kill: Kill) -> None:
        """Only Cboe's ports can be told of a purge in sum, so the firm's others hear of each cancel."""
        state, letters = self._state, read_letters(kill.instruction, _OF_A_PURGE, self._names)
        scope, style, counts = self._scope(kill, letters, None), letters.style, Counter[tuple[str, int]]()
        for each in state.bins_in(scope):
            counts[each.key.client, state.listings.unit(each.key.underlying)] += each.size
        ports = [(client, unit) for client, unit in counts if state.accounts[client].client.is_cboe_port]
        spared = () if style in "MB" else tuple({client: None for client, _ in ports})
        request = KillRequest(self._account.client.id, kill.id, "each", unreported=spared)
        self._kill(scope, letters, request)

        def tell(client: str, count: int, unit: int) -> None:
            ack = KillAck(
                request, count, letters.lockout == "L", (unit, kill.efid, kill.root), time=state.now
            )
            self._context.mailboxes.post(client, ack)

        for client, unit in ports if style == "A" else ():
            tell(client, counts[client, unit], unit)
        if style == "I":
            named = kill.unit or (kill.root and state.listings.unit(kill.root))
            for unit in [named] if named else range(1, state.config.venue.matching_units + 1):
                tell(request.client, sum(count for key, count in counts.items() if key[1] == unit), unit)
        if style != "M":
            tell(request.client, counts.total(), 0)

    def _kill(self, scope: Scope, letters: Letters, request: KillRequest) -> None:
        if not self._repeats.allows((scope, letters), self._context.timer.now):
            raise Denied("throttle", f"the same request may come {KILLS_A_SECOND} times a second")
        self._order_entry.kill(scope, "lockout" if letters.lockout == "L" else None, request)

    def _scope(self, kill: Kill, letters: Letters, client: str | None) -> Scope:
        firm, is_of_one_efid = self._account.firm, letters.filter == "F" and kill.efid
        names = self._names
        if kill.efid:
            admission.check_efid(self._account, kill.efid)
        if not kill.id and letters.style != "M":
            raise Denied("bad-id", f"{names.id} is needed unless the style is M")
        if kill.id.endswith(" "):
            raise Denied("bad-id", f"{names.id} must not end in a space")
        if letters.lockout == "L" and letters.filter != "F":
            raise Denied("bad-kill", f"a lockout needs F first in {names.instruction}")
        if letters.lockout == "L" and not kill.efid:
            raise Denied("bad-kill", f"a lockout needs an EFID in {names.efid}")
        if len(kill.groups) > MAX_GROUPS or 0 in kill.groups:
            raise Denied("bad-kill", f"give {names.group} up to {MAX_GROUPS} times, and no zero")
        if kill.root and kill.groups:
            raise with_a_root(names, names.group)
        return Scope(
            firm.name,
            (kill.efid,) if is_of_one_efid else firm.efids,
            underlying=kill.root or None,
            client=client,
            keep_gtc=letters.good_till == "P",
            groups=tuple(dict.fromkeys(kill.groups)),
            underlyings=self._underlyings(kill.unit, letters),
        )

    def _underlyings(self, unit: int, letters: Letters) -> tuple[str, ...]:
        """The underlyings that a request covers.

        Never empty unless it covers all, since empty means every one.
        """
        state = self._state
        if unit > state.config.venue.matching_units:
            raise Denied("bad-kill", f"there is no {self._names.unit} {unit}")
        if letters.instruments == "C":
            return ("complex instruments",)
        if not unit:
            return ()
        within = sorted(each for each in state.underlyings if state.listings.unit(each) == unit)
        return tuple(within) or (f"unit {unit}",)


def with_a_root(names: Names, other: str) -> Denied:
    return Denied("bad-kill", f"{names.root} cannot go with {other}")
