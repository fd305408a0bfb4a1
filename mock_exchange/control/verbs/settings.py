"""Live settings: a client's options and a firm's limits. They follow the configuration's own rules."""

import re
import shlex
import tomllib
from typing import Annotated, Any, Literal

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.money import MULTIPLIER, money
from mock_exchange.basics.text import either, excerpt
from mock_exchange.config import checks, model, values
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, OnlyUnderlying, Plan
from mock_exchange.engine.events import Amended, OptedIn
from mock_exchange.engine.records.orders import Scope

LIVE_KEYS = (
    "cancel_day_orders",
    "disconnect_rule",
    "cancel_on_disconnect",
    "cancel_on_reject",
    "duplicate_protection",
    "max_messages_per_second",
    "capacity",
    "fix_reports",
)
_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}

LimitMeasure = Literal[model.Measure, "limit-gross", "limit-net", "market-gross", "market-net"]


class Set(Action, kw_only=True, frozen=True):
    """Change one of a client's settings."""

    name = "set"

    client: ClientId
    key: Annotated[str, Argument(either(LIVE_KEYS), "KEY", positional=True)]
    value: Annotated[
        str,
        Argument(
            "as in the configuration, or off; duplicate_protection also takes COUNT,SECONDS[,ACTION]",
            "VALUE",
            positional=True,
        ),
    ]

    def plan(self, session: OperatorSession) -> Plan:
        account, key = session.account(self.client), self.key.casefold().replace("-", "_")
        if key not in LIVE_KEYS:
            raise Refused(f"{excerpt(self.key)} cannot be set live; choose {either(LIVE_KEYS)}")
        old = account.client
        client = values.read(
            msgspec.to_builtins(old) | {key: _value(self.value, key, getattr(old, key))}, model.Client
        )
        checks.check_client(client, session.source.state.firms)
        change = f"{key} of {client.id} to {_shown(getattr(client, key))}"
        caveat = " Its heartbeat policy changes at its next logon." if key == "disconnect_rule" else ""

        def perform() -> None:
            session.emit(Amended(session.actor(self.reason), f"set {change}", client=client))
            if key == "cancel_day_orders" and account.status.cancel_day_orders != client.cancel_day_orders:
                session.emit(OptedIn(client.id, client.cancel_day_orders))  # overrules what it chose at logon

        undo = shlex.join(["set", client.id, key, _typed(getattr(old, key))])
        return Plan(f"This sets {change}.{caveat}", f"Set {change}.{caveat}", perform, undo=undo)


class Limit(Action, kw_only=True, frozen=True):
    """Set or remove a Risk Monitor limit, or a firm's Daily Risk Limit."""

    name = "limit"

    efid: Annotated[str, Argument("an EFID, or a group such as ALDR,ALDX", "EFID", positional=True)]
    measure: Annotated[
        LimitMeasure,
        Argument("the last four are Daily Risk Limits of the EFID's whole firm", positional=True),
    ]
    value: Annotated[str, Argument("a whole number, or off", "VALUE", positional=True)]
    underlying: OnlyUnderlying = None
    window: Annotated[float | None, Argument("a rolling window; without it, the trading day", "SECONDS")] = (
        None
    )

    def plan(self, session: OperatorSession) -> Plan:
        efids = [session.efid(efid) for efid in self.efid.replace("+", ",").split(",")]
        figure = None if self.value.casefold() == "off" else _toml(re.sub(r",(?=\d{3}\b)", "_", self.value))
        event = (
            self._daily(session, efids, figure)
            if "-" in self.measure
            else self._monitor(session, efids, figure)
        )
        verb, _, what = event.change.partition(" ")
        return Plan(
            f"This {verb.removesuffix('d')}s {what}.",
            f"{verb.capitalize()} {what}.",
            lambda: session.emit(event),
            undo=self._undo(session, efids, event),
        )

    def _undo(self, session: OperatorSession, efids: list[str], event: Amended) -> str:
        state, limit = session.source.state, event.limit
        if limit:
            old = next((each.limit for each in state.config.risk_monitor if each.key == limit.key), None)
        else:
            old = getattr(state.firm_of[efids[0]].daily_limits, self.measure.replace("-", "_"), None)
        narrowing = f" --underlying {self.underlying}" if self.underlying else ""
        narrowing += f" --window {self.window}" if self.window else ""
        return f"limit {','.join(efids)} {self.measure} {_typed(old)}{narrowing}"

    def _monitor(self, session: OperatorSession, efids: list[str], figure: object) -> Amended:
        state = session.source.state
        table = {"efids": efids, "underlying": session.underlying(self.underlying), "measure": self.measure}
        limit = values.read(
            table | {"limit": 1 if figure is None else figure, "window_seconds": self.window}, model.RiskLimit
        )
        checks.check_limit(
            limit, {efid: firm.name for efid, firm in state.firm_of.items()}, state.underlyings
        )
        window = f"within {limit.window_seconds:g} s" if limit.window_seconds else "a day"
        what = f"the {limit.measure} limit of {Scope('', limit.efids, underlying=limit.underlying)}"
        if figure is not None:
            premium = _in_premium(limit.limit) if limit.measure == "notional" else ""
            change = f"set {what} to {limit.limit:,} {window}{premium}"
            return Amended(session.actor(self.reason), change, limit=limit)
        if all(each.key != limit.key for each in state.config.risk_monitor):
            raise Refused("there is no such limit; give its --underlying and --window as `limits` shows them")
        return Amended(session.actor(self.reason), f"removed {what} {window}", limit=limit, removed=True)

    def _daily(self, session: OperatorSession, efids: list[str], figure: object) -> Amended:
        if self.underlying or self.window is not None or len(efids) > 1:
            raise Refused("a Daily Risk Limit covers a whole firm and day: give one EFID and no other option")
        firm, key = session.source.state.firm_of[efids[0]], self.measure.replace("-", "_")
        limits = values.read(
            msgspec.to_builtins(firm.daily_limits or model.DailyLimits()) | {key: figure}, model.DailyLimits
        )
        what = f"the daily {key} cutoff of {firm.name}"
        change = (
            f"removed {what}"
            if figure is None
            else f"set {what} to {figure:,}{_in_premium(getattr(limits, key))}"
        )
        return Amended(
            session.actor(self.reason),
            change,
            firm=replace(firm, daily_limits=None if limits == model.DailyLimits() else limits),
        )


def _in_premium(notional: int) -> str:
    return f" (in notional, which is {money(notional * MULTIPLIER)} of premium)"


def _value(text: str, key: str, current: object) -> object:
    if isinstance(current, bool):
        return _SWITCHES.get(text.casefold(), text)
    if isinstance(current, str):
        return text.strip('"')
    if text.casefold() in ("off", "none"):
        return None
    if key == "duplicate_protection" and not text.startswith("{"):
        given = zip(model.DuplicateProtection.__struct_fields__, map(_toml, text.split(",", 2)), strict=False)
        return (msgspec.to_builtins(current) or {}) | dict(given)  # what is left out stays as it is
    return _toml(text)


def _toml(text: str) -> Any:
    """A bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _typed(value: object) -> str:
    """As `_value` would read it back."""
    if isinstance(value, model.DuplicateProtection):
        return f"{value.count},{value.window_seconds},{value.action}"
    return _shown(value)


def _shown(value: object) -> str:
    if isinstance(value, model.DuplicateProtection):
        return f"{value.action} after {value.count} within {value.window_seconds:g} s"
    return "off" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
