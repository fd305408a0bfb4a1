"""Live settings: applying one, and keeping them when the exchange restarts with an edited file."""

from typing import Any

from msgspec.structs import replace

from mock_exchange.config.model import Client, Config, Firm, Operator, RiskLimit

Keyed = Client | Firm | RiskLimit | Operator
_SECTIONS = {Client: "clients", Firm: "firms", RiskLimit: "risk_monitor", Operator: "operators"}


def amended(config: Config, record: Keyed, *, remove: bool = False) -> Config:
    section = _SECTIONS[type(record)]
    records = by_key(config, section)
    if remove:
        del records[record.key]
    else:
        records[record.key] = record
    return replace(config, **{section: tuple(records.values())})


def merged(old_file: Config, live: Config, new_file: Config) -> Config:
    """The new file, plus each live setting whose own place in the file has not been edited since."""
    sections = {}
    for section in _SECTIONS.values():
        old, current, new = (by_key(config, section) for config in (old_file, live, new_file))
        records = (_merge(old.get(key), current.get(key), new.get(key)) for key in new | current)
        sections[section] = tuple(filter(None, records))
    config = replace(new_file, **sections)

    # A live limit or operator may name something that the file has since lost.
    firm_of = {efid: firm.name for firm in config.firms for efid in firm.efids}
    limits = tuple(
        limit
        for limit in config.risk_monitor
        if set(limit.efids) <= firm_of.keys()
        and len({firm_of[efid] for efid in limit.efids}) == 1
        and limit.underlying in (None, *config.venue.underlyings)
    )
    operators = tuple(operator for operator in config.operators if operator.firm in (None, *firm_of.values()))
    return replace(config, risk_monitor=limits, operators=operators)


def _merge(old: Any, live: Any, new: Any) -> Any:
    if new == old:
        return live
    if isinstance(old, Operator) and live is None:
        return None  # a revocation must not be undone by an edit to, say, a comment on a key
    if old is None or live is None or new is None:
        return new
    unedited = (name for name in new.__struct_fields__ if getattr(new, name) == getattr(old, name))
    return replace(new, **{name: getattr(live, name) for name in unedited})


def by_key(config: Config, section: str) -> dict[str, Any]:
    return {record.key: record for record in getattr(config, section)}
