"""One incident in words: its headline, its summary, and its steps from beginning to end."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from mock_exchange.basics.money import MULTIPLIER, money
from mock_exchange.basics.text import counted, interest
from mock_exchange.basics.units import SECOND
from mock_exchange.journal.audit import Entry
from mock_exchange.journal.reporting.incidents import Incident
from mock_exchange.journal.reporting.trading import Sum

PAST = {"buy": "bought", "sell": "sold"}

_OLD_SUM = re.compile(r"\(notional (\d+\.\d\d)\)(?= traded after its last sign of life$)")


class Step(NamedTuple):
    time: int
    name: str
    text: str


def who(incident: Incident) -> str:
    return incident.party.client or "+".join(incident.entry.efids or _asked(incident))


def headline(incident: Incident) -> str:
    entry, name = incident.entry, who(incident)
    match incident.kind:
        case "runaway":
            return f"{name} ran away"
        case "logoff":
            return f"{name} was logged off ({entry.facts['cause']})"
        case "trip":
            return f"{name} tripped {_control(entry)}"
        case "halt":
            return "trading halted"
        case "stop":
            return f"{name} was {'killed' if entry.kind == 'kill' else 'blocked'}"
    what = f"{entry.facts['alert']} alert" if entry.kind == "alert" else entry.kind
    return f"{what}, {name}" if name else what


def summary(incident: Incident, clock: Callable[[int], str], cut: Callable[[str], str]) -> str:
    return " ".join(_sentences(incident, clock, cut))


def _sentences(incident: Incident, clock: Callable[[int], str], cut: Callable[[str], str]) -> Iterator[str]:
    entry, facts, (to_notice, to_stop) = incident.entry, incident.entry.facts, delays(incident)
    owner = (
        f" ({entry.firm}, EFID {entry.efids[0]})"
        if incident.party.client and entry.efids
        else f" ({entry.firm})"
    )
    subject, total = who(incident) + owner * bool(entry.firm), cost(incident)
    traded = "an unknown amount" if total is None else _amount(total)
    if incident.kind == "runaway":
        yield f"{subject} ran away at {clock(incident.start)}, sending {facts['rate']:g} orders a second"
        yield f"against its usual {facts['usual_rate']:g}. It traded {traded}{_mostly(incident)}."
        yield f"The exchange raised an alert after {span(to_notice or 0)}."
        if stop := incident.stopped:
            yield f"{_stopper(stop)} stopped it after {span(to_stop or 0)}."
        elif incident.ended:
            yield f"Nothing stopped it: it had died down by {clock(incident.ended.time)}."
        else:
            yield "Nothing had stopped it by the end of this report."
    elif incident.kind == "logoff":
        yield f"{subject} was logged off at {clock(entry.time)},"
        yield f"{span(to_stop or 0)} after it was last heard:"
        yield f"{cut(entry.text.removeprefix('logged off, ').rpartition(': ')[0])}."
        lost = interest(int(facts["quotes"]), int(facts["orders"]))
        yield f"That cancelled {lost}, and kept {facts['kept']:,}."
        yield f"Between its last sign of life and the cancel it traded {traded}."
    else:
        yield f"At {clock(entry.time)}{f', concerning {subject}' if subject else ''}: {cut(text_of(entry))}."
        if subject:
            yield f"In the {span(entry.time - incident.start)} before, it traded {traded}."
    if incident.kind == "stop":
        yield "The journal does not show when the trouble began, so it cannot be timed."
    if incident.is_still_blocked:
        yield "That had not been lifted by the end of this report."
    if incident.alert and not incident.acknowledged:
        yield f"Nobody had acknowledged alert {incident.alert.facts['id']}."


def steps(incident: Incident) -> list[Step]:
    is_logoff = incident.kind == "logoff"
    names: dict[int, tuple[Entry, str]] = {}  # an entry that plays two parts is named for the later
    for entry, name in (
        *((response, "tried") for response in incident.responses[:1] if response is not incident.stopped),
        (incident.entry, "happened"),
        (incident.noticed, "noticed"),
        (incident.alert if incident.alert and incident.alert.seq >= incident.entry.seq else None, "alert"),
        (incident.acknowledged, "acknowledged"),
        (incident.stopped, "logged off" if is_logoff else "stopped"),
        (None if incident.stopped else incident.ended, "died down"),
        (incident.lifted, "back" if incident.lifted and incident.lifted.kind == "logon" else "lifted"),
    ):
        if entry:
            names[entry.seq] = entry, name
    found = [Step(entry.time, name, _brief(entry)) for _, (entry, name) in sorted(names.items())]
    if incident.began is not None:
        first = ("last heard", "its last sign of life") if is_logoff else ("began", _how_it_began(incident))
        found.insert(0, Step(incident.began, *first))
    return found


def delays(incident: Incident) -> tuple[int | None, int | None]:
    """From its beginning until it was noticed, and until it was stopped."""
    began = incident.began
    noticed, stopped = (
        None if began is None or entry is None else max(0, entry.time - began)
        for entry in (incident.noticed, incident.stopped)
    )
    return noticed, stopped


def cost(incident: Incident) -> Sum | None:
    """None if retention has taken the trades. A logoff's own entry keeps its sums for longer."""
    if incident.kind == "logoff":
        trades, contracts, notional = (
            Decimal(incident.entry.facts[f"stale_{name}"]) for name in ("trades", "contracts", "notional")
        )
        return Sum(int(trades), int(contracts), int(notional * MULTIPLIER))
    return incident.trading.total if incident.trading and incident.trading.whole else None


def deed(entry: Entry) -> str:
    """What its operator did, without their name."""
    return _brief(entry).removeprefix(f"{entry.operator} ")


def text_of(entry: Entry) -> str:
    """A logoff in a journal of format 1 gives its sum in notional, and a reader wants dollars."""
    return _OLD_SUM.sub(lambda old: f"({money(float(old[1]) * MULTIPLIER)} of premium)", entry.text)


def span(time: int) -> str:
    """`3.2 s`, `4 min 5 s` or `2 h 10 min`"""
    if (tenths := round(time * 10 / SECOND)) <= 1_200:
        return f"{tenths / 10:g} s"
    minutes, seconds = divmod(round(time / SECOND), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"


def _asked(incident: Incident) -> tuple[str, ...]:
    """The EFIDs of a report without an incident, which has no entry to name them."""
    return () if incident.entry.kind else incident.party.efids


def _amount(total: Sum) -> str:
    if not total.trades:
        return "nothing"
    contracts, trades = counted(total.contracts, "contract"), counted(total.trades, "trade")
    return f"{contracts} in {trades}, for {money(total.premium)} of premium"


def _mostly(incident: Incident) -> str:
    trading = incident.trading
    for (series, side), part in trading.by_series.items() if trading else ():
        if trading and part.premium > trading.total.premium / 2:
            return f", mostly {side}ing {series}"
    return ""


def _control(trip: Entry) -> str:
    return "the Risk Monitor" if trip.text.startswith("Risk Monitor") else "Duplicate Order Protection"


def _stopper(entry: Entry) -> str:
    if entry.kind == "trip":
        return _control(entry).replace("the", "The")
    if entry.kind == "logoff":
        return "A logoff"
    return f"The operator {entry.operator}" if entry.operator else "The firm itself"


def _how_it_began(incident: Incident) -> str:
    return (
        "the first order at the runaway's rate"
        if incident.kind == "runaway"
        else "the first trade in the limit's window"
    )


def _brief(entry: Entry) -> str:
    """Without what the summary and the other steps say already."""
    if entry.kind in ("ack", "logon"):
        return entry.text.partition(": ")[0]
    if entry.kind == "alert":
        return f"the exchange raised alert {entry.facts['id']} ({entry.facts['alert']})"
    return entry.text.partition("; ")[0] if entry.kind in ("logoff", "alert-ended") else entry.text
