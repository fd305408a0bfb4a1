"""`FIELD OP VALUE`. A condition is checked as it is read, so one that could never hold is a bad line."""

import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from msgspec import inspect

from mock_exchange.alerts.kinds import KINDS as ALERT_KINDS
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either, excerpt, unknown
from mock_exchange.basics.vocabulary import IncidentKind, Level, Severity
from mock_exchange.control import grammar
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.paging import Row
from mock_exchange.journal import audit

_EQUALITIES = {"=": operator.eq, "!=": operator.ne}
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {**_EQUALITIES, **_ORDERINGS, "~": operator.contains}
_SYNONYMS = {"yes": "true", "on": "true", "no": "false", "off": "false"}
_FAULTS = ("silence", "delay N ms", "jitter N ms", "drop", "no-reply", "stall")
_ONE_WAY_FAULTS = tuple(f"{fault} {direction}" for fault in _FAULTS[:3] for direction in ("in", "out"))
_NOTHING = ("none", "null")


class Domain(NamedTuple):
    """What a field can hold. No number is negative."""

    kind: type[int] | type[float] | type[str]
    choices: tuple[str, ...] = ()  # all of its words, if it has only a few; N stands for a number
    optional: bool = False


def _domain(annotation: inspect.Type) -> Domain:
    match annotation:
        case inspect.UnionType(types):
            (kind,) = (each for each in types if not isinstance(each, inspect.NoneType))
            return _domain(kind)._replace(optional=True)
        case inspect.LiteralType(values):
            return Domain(str, tuple(map(str, values)))
        case inspect.BoolType():
            return Domain(str, ("true", "false"))
        case inspect.IntType() | inspect.ListType():
            return Domain(int)
        case inspect.FloatType():
            return Domain(float)
    return Domain(str)


def _fields_of(row: type[Row]) -> dict[str, Domain]:
    record = inspect.type_info(row)
    assert isinstance(record, inspect.StructType)
    return {field.name: _domain(field.type) for field in record.fields}


CLIENT_FIELDS = _fields_of(ClientRow) | {
    "notional": Domain(float),
    "alert": Domain(str, tuple(ALERT_KINDS), optional=True),
    "fault": Domain(str, (*_FAULTS, *_ONE_WAY_FAULTS), optional=True),
    "on_loss": Domain(str, ("quotes", "quotes+day", "all", "all but GTC", "quotes+M/N")),
}

_ANY_ALERT = {
    "text": Domain(str),
    "severity": Domain(str, get_args(Severity)),
    "count": Domain(int),
    "ongoing": Domain(str, ("true", "false")),
    "acknowledged_by": Domain(str, optional=True),
}
ALERT_FIELDS = {
    name: _ANY_ALERT | {figure: Domain(kind) for figure, kind in each.figures.items()}
    for name, each in ALERT_KINDS.items()
}

ANY_KIND = "any"
INCIDENT_KINDS: tuple[str, ...] = (*get_args(IncidentKind), ANY_KIND)
INCIDENT_FIELDS = {
    name: domain
    for name, domain in _fields_of(IncidentRow).items()
    if name
    in (
        "title",
        "state",
        "owner",
        "server",
        "loss",
        "turnover",
        "trades",
        "to_review",
        "contained_by",
        "cause",
        "next",
    )
}

_ANY_EVENT = {
    "text": Domain(str),
    "level": Domain(str, get_args(Level)),
    "operator": Domain(str, optional=True),
    "reason": Domain(str, optional=True),
}
_SWEEP = {"quotes": Domain(int), "orders": Domain(int)}
_OF_AN_ALERT = {
    "id": Domain(int),
    "event": Domain(int, optional=True),
    "alert": Domain(str, tuple(ALERT_KINDS)),
    **{name: _ANY_ALERT[name] for name in ("severity", "count")},
    **{name: Domain(kind) for each in ALERT_KINDS.values() for name, kind in each.figures.items()},
}
EVENT_FIELDS = dict.fromkeys(audit.KINDS, _ANY_EVENT) | {
    **dict.fromkeys(("alert", "alert-ended"), _ANY_EVENT | _OF_AN_ALERT),
    "ack": _ANY_EVENT | _OF_AN_ALERT | {"waited_seconds": Domain(float)},
    **dict.fromkeys(("incident", "own", "note", "close"), _ANY_EVENT | {"id": Domain(int)}),
    "trip": _ANY_EVENT | _SWEEP,
    "end-day": _ANY_EVENT | _SWEEP,
    "kill": _ANY_EVENT | _SWEEP | {"kept": Domain(int)},
    "logoff": _ANY_EVENT
    | _SWEEP
    | dict.fromkeys(("kept", "stale_trades", "stale_contracts", "stale_premium"), Domain(int))
    | dict.fromkeys(("silent_seconds", "lateness_seconds", "stale_notional"), Domain(float))
    | {
        "cause": CLIENT_FIELDS["logoff_cause"],
        "code": Domain(str, ("technical-disconnect", "cancel-on-disconnect")),
    },
}


class Condition(NamedTuple):
    field: str
    op: str
    value: float | str | None

    def holds(self, row: Row) -> bool:
        seen = _field(row, self.field)
        if seen is None or self.value is None:
            return self.op in _EQUALITIES and _OPERATORS[self.op](seen, self.value)
        return _OPERATORS[self.op](_folded(seen) if isinstance(self.value, str) else float(seen), self.value)

    def seen(self, row: Row) -> str:
        value = _field(row, self.field)
        return f"{self.field} = {_folded(value) if value is None or isinstance(value, bool) else value}"


def read_condition(fields: Mapping[str, Domain], name: str, op: str, word: str) -> Condition:
    field, op = name.casefold().replace("-", "_"), "=" if op == "==" else op
    if field not in fields:
        problem = unknown("field", name, fields)
        raise BadInput(problem if problem.endswith("?") else f"{problem}; choose {either(fields)}")
    if op not in _OPERATORS:
        raise BadInput(f"unknown operator {excerpt(op)}; choose {either(_OPERATORS)}")
    domain = fields[field]
    if domain.optional and op in _EQUALITIES and word.casefold() in _NOTHING:
        return Condition(field, op, None)
    return Condition(field, op, (_words if domain.kind is str else _number)(field, domain, op, word))


def _words(field: str, domain: Domain, op: str, word: str) -> str:
    if op in _ORDERINGS:
        raise BadInput(f"{field} is not a number, so it takes =, != or ~, not {op}")
    value = _folded(_SYNONYMS.get(word.casefold(), word) if "true" in domain.choices else word)
    shape, compare = re.sub(r"\d+", "n", value), operator.contains if op == "~" else operator.eq
    if domain.choices and not any(compare(_folded(choice), shape) for choice in domain.choices):
        choices = domain.choices + _NOTHING[:1] * domain.optional
        raise BadInput(f'{field} is never "{excerpt(word)}"; it is {either(choices)}')
    return value


def _number(field: str, domain: Domain, op: str, word: str) -> float:
    if op == "~":
        raise BadInput(f"{field} is a number, so it takes {either([*_EQUALITIES, *_ORDERINGS])}, not ~")
    try:
        value = grammar.number(word)
    except ValueError:
        raise BadInput(f'{field} is a number, such as 1200 or 0.5, and "{excerpt(word)}" is not') from None
    nearest = abs(round(value) if domain.kind is int else value)
    if not any(_OPERATORS[op](possible, value) for possible in (0, nearest, 2 * nearest + 1)):
        what = "a whole number" if domain.kind is int else "a number"
        raise BadInput(f"{field} is {what}, 0 or more, so it is never {op} {excerpt(word)}")
    return value


def _field(row: Row, field: str) -> Any:
    if isinstance(row, EventRow) and field not in _ANY_EVENT:
        return row.facts.get(field)
    if isinstance(row, AlertRow) and field not in _ANY_ALERT:
        return row.figures.get(field)
    value = getattr(row, field)
    return value[-1] if isinstance(value, list) else value  # a pulse counts as its latest second


def _folded(value: object) -> str:
    """`Logged off`, `logged_off` and `logged-off` are one word."""
    return re.sub(r"[\s_-]+", "-", str(value).casefold())
