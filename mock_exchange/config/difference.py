"""How one configuration differs from another, in words, and which differences must wait for a restart."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from msgspec import Struct
from msgspec.structs import fields, replace

from mock_exchange.basics.text import counted
from mock_exchange.config.amend import by_key
from mock_exchange.config.model import Client, Config, Firm, Listing, Operator, RiskLimit

# These need a restart, because the process, clients' sequence numbers or the trading date rest on them.
_FIXED_TABLES = ("tls", "ssh")
_FIXED_KEYS = {
    "venue": ("comp_id", "matching_units", "day_ends", "day_opens"),
    "limits": ("connections",),
    "journal": ("survive",),
}
# A session is built on these, so a client has to log on again when one of them changes.
_OF_A_SESSION = (
    "firm",
    "api",
    "efid",
    "drop_copy",
    "fix_dialect",
    "session_id",
    "session_sub_id",
    "port_kind",
)
# A connection keeps the value that it began with.
_FROM_NEXT_LOGON = (
    *("password_hash", "password_env", "disconnect_rule", "sequence_reset", "port_heartbeat_seconds"),
    "wire_log",
    *("message_bytes", "unread_messages", "unread_megabytes", "unread_seconds"),
)
_SECTIONS = ("firms", "clients", "risk_monitor", "operators")
_TABLES = ("venue", "limits", "journal", "alerts")


def applicable(running: Config, file: Config) -> tuple[Config, list[str]]:
    """The part of a new file that can be applied now, and the keys that need a restart.

    Each of those keys keeps its running value.
    """
    waiting = [f"[{name}]" for name in _FIXED_TABLES if getattr(file, name) != getattr(running, name)]
    tables = {name: getattr(running, name) for name in _FIXED_TABLES}
    for name, keys in _FIXED_KEYS.items():
        old, new = getattr(running, name), getattr(file, name)
        waiting += [f"[{name}] {key}" for key in keys if getattr(old, key) != getattr(new, key)]
        tables[name] = replace(new, **{key: getattr(old, key) for key in keys})
    return replace(file, **tables), waiting


def displaced(old: Config, new: Config) -> list[str]:
    """The clients whose sessions cannot go on under the new configuration."""
    after, session_of = by_key(new, "clients"), attrgetter(*_OF_A_SESSION)
    return [
        client.id
        for client in old.clients
        if client.id not in after or session_of(client) != session_of(after[client.id])
    ]


def changes(old: Config, new: Config) -> list[str]:
    """A line for each, which starts with + for what is added, - for what is removed and ~ for the rest."""
    before, after = old.venue.underlyings, new.venue.underlyings
    lines = [f"+ underlying {name}" for name in after if name not in before]
    lines += [f"- underlying {name}" for name in before if name not in after]
    lines += [f"+ {_title(each)}" for each in new.listings if each not in old.listings]
    lines += [f"- {_title(each)}" for each in old.listings if each not in new.listings]
    lines += (line for pair in _differing_records(old, new) for line in _record_changes(*pair))
    for name in _TABLES:
        lines += (f"~ [{name}] {edit}" for edit in _edits(getattr(old, name), getattr(new, name)))
    return lines


def overridden(file: Config, live: Config) -> list[str]:
    """The names of the firms, clients and limits in which a live setting stands in place of the file's."""
    records = (now or was for was, now in _differing_records(file, live))
    return [_title(record) for record in records if not isinstance(record, Operator)]


def live_changes(file: Config, live: Config, firm: str | None) -> list[str]:
    """How the settings in force differ from the file's, as `changes` words it: one firm's, or all."""
    efids = next((each.efids for each in live.firms if each.name == firm), ())

    def is_its(record: Firm | Client | RiskLimit | Operator) -> bool:
        if isinstance(record, RiskLimit):
            return record.efids[0] in efids
        return firm == (record.name if isinstance(record, Firm) else record.firm)

    pairs = (pair for pair in _differing_records(file, live) if firm is None or is_its(pair[1] or pair[0]))
    return [line for pair in pairs for line in _record_changes(*pair)]


def _record_changes(was: Any, now: Any) -> list[str]:
    if was and now:
        return [f"~ {_title(now)}: {edit}" for edit in _edits(was, now)]
    return [f"{'+' if now else '-'} {_title(now or was)}: {_summary(now or was)}"]


def _differing_records(old: Config, new: Config) -> Iterator[tuple[Any, Any]]:
    for section in _SECTIONS:
        before, after = by_key(old, section), by_key(new, section)
        pairs = ((before.get(key), after.get(key)) for key in before | after)
        yield from (pair for pair in pairs if pair[0] != pair[1])


def _title(record: Firm | Client | RiskLimit | Operator | Listing) -> str:
    match record:
        case Firm():
            return f"firm {record.name}"
        case Client():
            return f"client {record.id}"
        case Operator():
            return f"operator {record.name}"
        case RiskLimit():
            place = f" in {record.underlying}" if record.underlying else ""
            window = f"within {record.window_seconds:g} s" if record.window_seconds else "a day"
            return f"{record.measure} limit of {'+'.join(record.efids)}{place} {window}"
    strikes, monthly = record.strikes, [f"{record.monthly} monthly"] * bool(record.monthly)
    expiries = ", ".join([*monthly, *map(str, record.expiries)])
    return f"listing {record.underlying} {expiries}: {strikes.first:g} to {strikes.to:g} by {strikes.step:g}"


def _summary(record: Firm | Client | RiskLimit | Operator) -> str:
    match record:
        case Firm():
            return ", ".join(record.efids) + ", a market maker" * record.market_maker
        case Client():
            return f"{record.api}, for {record.firm} as {record.efid}"
        case Operator():
            return f"the role {record.role}" + (f" for {record.firm}" if record.firm else "")
    return f"{record.limit:,}"


def _edits(old: Struct, new: Struct) -> Iterator[str]:
    for key in new.__struct_fields__:
        was, now = getattr(old, key), getattr(new, key)
        if was == now or key == "underlyings":  # which have lines of their own
            continue
        if key == "keys":
            edit = f"{counted(len({*now} - {*was}), 'key')} added, {len({*was} - {*now})} removed"
        elif key == "password_hash":  # a hash stays off the screen and off the record
            edit = "a new password_hash" if now else "no password_hash"
        else:
            edit = f"{key} from {_shown(was)} to {_shown(now)}"
        yield edit + ", from the next logon" * (key in _FROM_NEXT_LOGON)


def _shown(value: object) -> str:
    match value:
        case None:
            return "none"
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:,}".removesuffix(".0")
        case tuple():
            return " ".join(value)
        case Struct():
            stated = ((each.name, getattr(value, each.name)) for each in fields(value))
            return f"({', '.join(f'{key} {_shown(each)}' for key, each in stated if each is not None)})"
    return str(value)
