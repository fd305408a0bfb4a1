"""Entries from journal formats 1 and 2, which kept some facts only in their sentences.

This is the one place that reads an entry's text. While the journal still holds the event itself, the facts
come from that. After retention has taken it, a block is known only by its EFID and by how it is lifted.
"""

import re

from msgspec.structs import replace

from mock_exchange.basics.money import MULTIPLIER, money
from mock_exchange.basics.units import nanoseconds
from mock_exchange.engine.events import halt_id
from mock_exchange.journal.audit import Effect, Entry
from mock_exchange.journal.effects import effect_of
from mock_exchange.journal.store import Journal

_WINDOW = re.compile(r" within ([\d.]+) s\b")
_NOTIONAL = re.compile(r"\(notional (\d+\.\d\d)\)(?= traded after its last sign of life$)")
_WITH_AN_EFFECT = ("kill", "block", "trip", "unblock", "reset", "trading-halt", "resume")


def upgraded(entry: Entry, journal: Journal) -> Entry:
    if entry.kind == "logoff" and entry.why is None:
        text = _NOTIONAL.sub(lambda old: f"({money(float(old[1]) * MULTIPLIER)} of premium)", entry.text)
        return replace(entry, text=text, why=text.removeprefix("logged off, ").rpartition(": ")[0])
    if entry.kind not in _WITH_AN_EFFECT:
        return entry
    if entry.effect:
        # It may lift a block that an older entry set.
        return replace(
            entry, effect=replace(entry.effect, lifts=entry.effect.lifts + _also_lifts(entry, journal))
        )
    effect = _from_wording(entry)
    if exact := _from_event(entry, journal):
        effect = replace(effect, sets=exact.sets, lifts=(effect.lifts + exact.lifts) * bool(exact.lifts))
    return replace(entry, effect=effect)


def _also_lifts(entry: Entry, journal: Journal) -> tuple[str, ...]:
    if not (entry.effect and entry.effect.lifts):
        return ()
    return _from_wording(entry).lifts + (_from_event(entry, journal) or Effect()).lifts


def _from_event(entry: Entry, journal: Journal) -> Effect | None:
    batch = next(journal.batches_after(entry.seq - 1), [])
    event = next((each for each in batch if each.seq == entry.seq), None)
    return effect_of(event, lambda block: block.key) if event else None


def _from_wording(entry: Entry) -> Effect:
    text = entry.text
    is_trip = entry.kind in ("trip", "reset") or "engaged the Risk Monitor" in text
    blocks = tuple(f"{efid} {'trip' if is_trip else 'block'}" for efid in entry.efids)
    match entry.kind:
        case "trading-halt":
            return Effect(sets=(halt_id(text.rpartition(" ")[2]),))
        case "resume":
            return Effect(lifts=(halt_id(text.rpartition(" ")[2]),))
        case "unblock" | "reset":
            return Effect(lifts=() if text.endswith(": 0 trips cleared") else blocks)
        case "trip":
            window = _WINDOW.search(text)
            return Effect(
                sets=blocks[:1],
                control="risk-monitor" if text.startswith("Risk Monitor") else "duplicate",
                window=nanoseconds(float(window[1])) if window else None,
            )
    return Effect(sets=blocks[:1] if entry.kind == "block" or text.endswith("new ones blocked") else ())
