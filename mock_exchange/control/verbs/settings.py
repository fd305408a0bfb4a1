"""Live settings: a client's options and a firm's limits. They follow the configuration's own rules."""

import re
import shlex
import tomllib
from typing import Annotated, Any, Literal

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.basics.money import MULTIPLIER, money, read_money
from mock_exchange.basics.text import either, excerpt
from mock_exchange.config import checks, model, tightening, values
from mock_exchange.config.tightening import Ceiling, Setting, Value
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
    "max_order_size",
    "price_protection",
    "capacity",
    "fix_reports",
    "efid_risk_reset",
    "default_prevent_match",
    "drop_copy_grace_seconds",
)
MOST_OWN_LIMITS = 200  # each costs every fill some time, and so a firm may not add them without end
_SWITCHES = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}

LimitMeasure = Literal[model.Measure, "limit-gross", "limit-net", "market-gross", "market-net"]


class Set(Action, kw_only=True, frozen=True):
    """Change one of a client's settings."""

    name = "set"
    roles = ("desk", "firm")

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
        if session.identity.role == "firm" and key not in tightening.CLIENT_KEYS:
            raise Forbidden(
                f"only the Trade Desk sets {key}; a firm may set {either(tightening.CLIENT_KEYS)}"
            )
        old = account.client
        client = values.read(
            msgspec.to_builtins(old) | {key: _value(self.value, key, getattr(old, key))}, model.Client
        )
        state = session.source.state
        checks.check_client(client, state.firms, checks.firms_with_drop_copies(state.config))
        change = f"{key} of {client.id} to {_shown(getattr(client, key))}"
        caveat = " Its heartbeat policy changes at its next logon." if key == "disconnect_rule" else ""
        event = Amended(session.actor(self.reason), f"set {change}", client=client)
        event, whose = _settled(session, event, Setting("clients", client.id, key), getattr(client, key))
        caveat += whose

        def perform() -> None:
            session.emit(event)
            if key == "cancel_day_orders" and account.status.cancel_day_orders != client.cancel_day_orders:
                session.emit(OptedIn(client.id, client.cancel_day_orders))  # overrules what it chose at logon

        undo = shlex.join(["set", client.id, key, _typed(getattr(old, key))])
        return Plan(f"This sets {change}.{caveat}", f"Set {change}.{caveat}", perform, undo=undo)


class Limit(Action, kw_only=True, frozen=True):
    """Set or remove a Risk Monitor limit, or a firm's Daily Risk Limit."""

    name = "limit"
    roles = ("desk", "firm")

    efid: Annotated[str, Argument("an EFID, or a group such as ALDR,ALDX", "EFID", positional=True)]
    measure: Annotated[
        LimitMeasure,
        Argument("the last four are Daily Risk Limits of the EFID's whole firm", positional=True),
    ]
    value: Annotated[
        str, Argument("a whole number, dollars of premium such as '$6M', or off", "VALUE", positional=True)
    ]
    underlying: OnlyUnderlying = None
    window: Annotated[
        float | None,
        Argument("count over a rolling window of this length (default: the trading day)", "SECONDS"),
    ] = None

    def plan(self, session: OperatorSession) -> Plan:
        efids = [session.efid(efid) for efid in self.efid.replace("+", ",").split(",")]
        figure = self._figure()
        is_daily = "-" in self.measure
        event, setting = (self._daily if is_daily else self._monitor)(session, efids, figure)
        event, whose = _settled(session, event, setting, figure)
        verb, _, what = event.change.partition(" ")
        narrowing = f" --underlying {self.underlying}" if self.underlying else ""
        narrowing += f" --window {self.window}" if self.window else ""
        old = _typed(setting.value_in(session.source.state.config))
        return Plan(
            f"This {verb.removesuffix('d')}s {what}.{whose}",
            f"{verb.capitalize()} {what}.{whose}",
            lambda: session.emit(event),
            undo=f"limit {','.join(efids)} {self.measure} {old}{narrowing}",
        )

    def _figure(self) -> Any:
        """The value in the limit's own unit, or None for off.

        Text is passed on for the range check to refuse.
        """
        text, is_money = self.value.strip(), self.measure == "notional" or "-" in self.measure
        if text.casefold() == "off":
            return None
        if (premium := read_money(text)) is not None:
            if not is_money:
                raise BadInput(f"a {self.measure} limit is not in dollars; give a whole number")
            if premium % MULTIPLIER:
                raise BadInput(f"a limit in dollars must be a multiple of ${MULTIPLIER}, and {text} is not")
            return int(premium // MULTIPLIER)
        # A shell makes `5M` of `$15M`, so a sum that has lost its sign must not be guessed at.
        if is_money and re.fullmatch(r"\$.*|[\d.,]*[KMBT]|[.,0][\d.,]+", text, re.IGNORECASE):
            raise BadInput(
                f"\"{excerpt(text)}\" is not a limit; give dollars of premium such as $6M ('$6M' in a shell),"
                " or a whole number in notional"
            )
        text = text.removesuffix("%") if self.measure == "percentage" else text
        return _toml(re.sub(r",(?=\d{3}\b)", "_", text))

    def _monitor(self, session: OperatorSession, efids: list[str], figure: object) -> tuple[Amended, Setting]:
        state = session.source.state
        table = {"efids": efids, "underlying": session.underlying(self.underlying), "measure": self.measure}
        limit = values.read(
            table | {"limit": 1 if figure is None else figure, "window_seconds": self.window}, model.RiskLimit
        )
        checks.check_limit(
            limit, {efid: firm.name for efid, firm in state.firm_of.items()}, state.underlyings
        )
        window = f"within {limit.window_seconds:g} s" if limit.window_seconds else "a day"
        named = f"{limit.measure} limit of {Scope('', limit.efids, underlying=limit.underlying)}"
        setting = Setting("risk_monitor", limit.key, "limit")
        exists = setting.value_in(state.config) is not None
        if figure is not None:
            if not exists and session.identity.role == "firm":
                _require_room_for_a_limit(session)
            premium = _in_premium(limit.limit) if limit.measure == "notional" else ""
            change = f"set the {named} to {limit.limit:,} {window}{premium}"
            return Amended(session.actor(self.reason), change, limit=limit), setting
        if not exists:
            raise Refused("there is no such limit; give its --underlying and --window as `limits` shows them")
        change = f"removed the {named} {window}" if limit.window_seconds else f"removed the daily {named}"
        return Amended(session.actor(self.reason), change, limit=limit, removed=True), setting

    def _daily(self, session: OperatorSession, efids: list[str], figure: object) -> tuple[Amended, Setting]:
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
        if figure and key.startswith("market") and session.identity.role == "firm":
            _require_market_orders_allowed(session, firm)
        changed = replace(firm, daily_limits=None if limits == model.DailyLimits() else limits)
        return Amended(session.actor(self.reason), change, firm=changed), Setting("firms", firm.name, key)


def _settled(session: OperatorSession, event: Amended, setting: Setting, value: Value) -> tuple[Amended, str]:
    """Hold a firm to its ceiling. Returns the event to emit, and a sentence on whose value this is."""
    state = session.source.state
    if session.identity.role != "firm":
        note = f" The firm had tightened it to {_shown(setting.value_in(state.config))}."
        return replace(event, setting=setting), note * (setting in state.ceilings)
    ceiling = _ceiling(session, setting)
    if not tightening.is_as_strict(value, ceiling):
        raise Forbidden(f"only the Trade Desk can make this looser than {_shown(ceiling)}")
    if value == ceiling:
        return replace(event, setting=setting), ""
    note = f" Your firm can put it back to {_shown(ceiling)}."
    return replace(event, setting=setting, ceiling=Ceiling(setting, ceiling)), note


def _ceiling(session: OperatorSession, setting: Setting) -> Value:
    """The value that the desk or the file set, which a firm may tighten but not loosen."""
    state = session.source.state
    return state.ceilings[setting].value if setting in state.ceilings else setting.value_in(state.config)


def _require_room_for_a_limit(session: OperatorSession) -> None:
    efids = set(session.efids())
    if sum(each.efids[0] in efids for each in session.source.state.config.risk_monitor) >= MOST_OWN_LIMITS:
        raise Refused(
            f"a firm with {MOST_OWN_LIMITS} Risk Monitor limits must ask the Trade Desk for another"
        )


def _require_market_orders_allowed(session: OperatorSession, firm: model.Firm) -> None:
    """A firm with limit-order cutoffs and no market-order cutoff may send no market orders at all."""
    keys = model.DailyLimits.__struct_fields__
    kinds = {key.partition("_")[0] for key in keys if _ceiling(session, Setting("firms", firm.name, key))}
    if kinds == {"limit"}:
        raise Forbidden(f"{firm.name} may send no market orders, and only the Trade Desk can allow them")


def _in_premium(notional: int) -> str:
    return f" (in notional, which is {money(notional * MULTIPLIER)} of premium)"


def _value(text: str, key: str, current: object) -> object:
    if isinstance(current, bool):
        return _SWITCHES.get(text.casefold(), text)
    if isinstance(current, str) and key != "default_prevent_match":  # which, unlike a choice, can be none
        return text.strip('"')
    if text.casefold() in ("off", "none"):
        return None
    if key == "duplicate_protection" and not text.startswith("{"):
        given = zip(model.DuplicateProtection.__struct_fields__, map(_toml, text.split(",", 2)), strict=False)
        return (msgspec.to_builtins(current) or {}) | dict(given)  # what is left out stays as it is
    return _toml(text)


def _toml(text: str) -> Any:
    """Read a value as TOML would. A bare word is taken as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _typed(value: object) -> str:
    """A value as it would be typed, so that `_value` reads it back."""
    if isinstance(value, model.DuplicateProtection):
        return f"{value.count},{value.window_seconds},{value.action}"
    return str(value) if type(value) is int else _shown(value)


def _shown(value: object) -> str:
    if isinstance(value, model.DuplicateProtection):
        return f"{value.action} after {value.count} within {value.window_seconds:g} s"
    if type(value) is int:
        return f"{value:,}"
    return "off" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
