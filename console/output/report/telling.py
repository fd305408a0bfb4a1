"""One incident in words: its headline, its summary, and its steps from beginning to end."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from mock_exchange.basics.money import MULTIPLIER, lost, money
from mock_exchange.basics.text import counted, interest, some_of
from mock_exchange.basics.units import SECOND
from mock_exchange.journal.audit import Entry
from mock_exchange.journal.incident_entries import control_named, title
from mock_exchange.journal.reporting.stories import Story
from mock_exchange.journal.reporting.trading import Sum

PAST = {"buy": "bought", "sell": "sold"}


class Step(NamedTuple):
    time: int
    name: str
    text: str


def who(story: Story) -> str:
    if story.kind == "outage" and story.incident:
        return f"The clients of {story.incident.subject}"
    if story.kind == "runaway" and story.incident:
        return some_of(story.incident.clients, 3)
    return story.party.client or "+".join(story.entry.efids or _asked(story))


def headline(story: Story) -> str:
    entry, name = story.entry, who(story)
    match story.kind:
        case "outage" | "event" if story.incident:
            return title(story.incident)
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


def summary(story: Story, clock: Callable[[int], str], cut: Callable[[str], str]) -> str:
    return " ".join(_sentences(story, clock, cut))


def _sentences(story: Story, clock: Callable[[int], str], cut: Callable[[str], str]) -> Iterator[str]:
    entry, facts, (to_notice, to_stop) = story.entry, story.entry.facts, delays(story)
    owner = (
        f" ({entry.firm}, EFID {entry.efids[0]})"
        if story.party.client and entry.efids
        else f" ({entry.firm})"
    )
    subject, total = who(story) + owner * bool(entry.firm), cost(story)
    traded = "traded an unknown amount" if total is None else _amount(total)
    if story.kind == "runaway":
        pace = f", sending {facts['rate']:g} orders a second against its usual {facts['usual_rate']:g}"
        yield f"{subject} ran away at {clock(story.start)}{pace * bool(facts['rate'])}."
        spells = story.incident.leading if story.incident else []
        if len(spells) > 1:
            yield f"There were {len(spells):,} spells of it, and the last began at {clock(spells[-1].began)}."
        yield f"{'In all it' if len(spells) > 1 else 'It'} {traded}{_mostly(story)}."
        yield f"The exchange raised an alert after {span(to_notice or 0)}."
        if stop := story.stopped:
            yield f"{_stopper(stop)} stopped it after {span(to_stop or 0)}."
        elif (end := _end_without_an_entry(story)) is None:
            yield "Nothing had stopped it by the end of this report."
        elif end.name == "died down":
            yield f"Nothing stopped it: it had died down by {clock(end.time)}."
        else:
            yield f"After {span(end.time - story.start)}, {end.text}."
    elif story.kind == "logoff":
        yield f"{subject} was logged off at {clock(entry.time)},"
        yield f"{span(to_stop or 0)} after it was last heard:"
        yield f"{cut(entry.why or '')}."
        yield f"That cancelled {_cancelled([entry])}, and kept {facts['kept']:,}."
        yield f"Between its last sign of life and the cancel it {traded}."
    elif story.kind == "outage":
        yield from _outage(story, clock, traded)
    else:
        yield f"At {clock(entry.time)}{f', concerning {subject}' if subject else ''}: {cut(entry.text)}."
        if subject:
            yield f"In the {span(entry.time - story.start)} before, it {traded}."
    if story.kind == "stop":
        yield "The journal does not show when the trouble began, so it cannot be timed."
    if story.is_still_blocked:
        yield "That had not been lifted by the end of this report."
    if story.alert and not story.acknowledged:
        yield f"Nobody had acknowledged alert {story.alert.facts['id']}."
    if total and (total.adjusted or total.busted):
        yield _rulings(total)


def _outage(story: Story, clock: Callable[[int], str], traded: str) -> Iterator[str]:
    assert story.incident is not None
    incident, logoffs, (to_notice, to_stop) = story.incident, story.responses, delays(story)
    yield f"{counted(len(incident.clients), 'client')} of {incident.subject} lost touch with the exchange,"
    yield f"and the last message from any of them came at {clock(incident.began)}."
    yield f"The first sign of it came {span(to_notice or 0)} later."
    if logoffs:
        kept = sum(int(each.facts["kept"]) for each in logoffs)
        yield f"{counted(len(logoffs), 'logoff')} cancelled {_cancelled(logoffs)}, and kept {kept:,}."
    yield f"After their last signs of life they {traded}."
    if to_stop is None:
        yield f"By the end of this report, {incident.harming:,} of them were still logged on and silent."
    else:
        yield f"After {span(to_stop)}, each had been logged off or heard again."


def _outage_steps(story: Story) -> Iterator[Step]:
    assert story.incident is not None
    episodes = story.incident.leading
    yield Step(story.incident.began, "began", "the last message from any of them")
    yield Step(story.entry.time, "noticed", "the first of them was late, or was lost")
    if (contained := _contained(story)) is not None:
        yield Step(contained, "contained", "the last of them was logged off, or was heard again")
    if all(each.back is not None for each in episodes):
        yield Step(max(each.back or 0 for each in episodes), "back", "all of them were connected again")


def _contained(outage: Story) -> int | None:
    stops = [each.stop for each in outage.incident.leading] if outage.incident else []
    return max(stop.time for stop in stops if stop) if all(stops) else None


def _end_without_an_entry(runaway: Story) -> Step | None:
    """How a runaway ended, if that was by no block, halt or logoff that this report may name."""
    stop = runaway.episode.stop if runaway.episode else None
    if runaway.stopped or not (stop or runaway.ended):
        return None
    if stop and stop.how != "itself":
        return Step(stop.time, "stopped", "all of its orders were being rejected")
    return Step(stop.time if stop else runaway.end, "died down", "it was no longer running away")


def steps(story: Story) -> list[Step]:
    if story.kind == "outage":
        return list(_outage_steps(story))
    is_logoff = story.kind == "logoff"
    names: dict[int, tuple[Entry, str]] = {}  # an entry that plays two parts is named for the later
    for entry, name in (
        *((response, "tried") for response in story.responses[:1] if response is not story.stopped),
        (story.entry, "happened"),
        (story.noticed, "noticed"),
        (story.alert if story.alert and story.alert.seq >= story.entry.seq else None, "alert"),
        (story.acknowledged, "acknowledged"),
        (story.stopped, "logged off" if is_logoff else "stopped"),
        (story.lifted, "back" if story.lifted and story.lifted.kind == "logon" else "lifted"),
    ):
        if entry:
            names[entry.seq] = entry, name
    found = [Step(entry.time, name, _brief(entry)) for _, (entry, name) in sorted(names.items())]
    if story.kind == "runaway" and (end := _end_without_an_entry(story)):
        found = sorted([*found, end], key=lambda step: step.time)
    if story.began is not None:
        first = ("last heard", "its last sign of life") if is_logoff else ("began", _how_it_began(story))
        found.insert(0, Step(story.began, *first))
    return found


def delays(story: Story) -> tuple[int | None, int | None]:
    """How long after its beginning the trouble was noticed, and how long until it was stopped."""
    began = story.began
    stopped = _contained(story) if story.kind == "outage" else story.stopped.time if story.stopped else None
    to_notice, to_stop = (
        None if began is None or time is None else max(0, time - began)
        for time in (story.noticed.time if story.noticed else None, stopped)
    )
    return to_notice, to_stop


def cost(story: Story) -> Sum | None:
    """What it traded, or None if retention has taken the trades. A logoff's entry keeps its own sums."""
    if story.trading and story.trading.whole:
        return story.trading.total
    if story.kind == "logoff":
        trades, contracts, notional = (
            Decimal(story.entry.facts[f"stale_{name}"]) for name in ("trades", "contracts", "notional")
        )
        priced = story.episode.cost[2:] if story.episode else ()
        return Sum(int(trades), int(contracts), int(notional * MULTIPLIER), *priced)
    return None


def deed(entry: Entry) -> str:
    """What its operator did, without their name."""
    return _brief(entry).removeprefix(f"{entry.operator} ")


def span(time: int) -> str:
    """`3.2 s`, `4 min 5 s` or `2 h 10 min`"""
    if (tenths := round(time * 10 / SECOND)) <= 1_200:
        return f"{tenths / 10:g} s"
    minutes, seconds = divmod(round(time / SECOND), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"


def _asked(story: Story) -> tuple[str, ...]:
    """The EFIDs of a report without an incident, which has no entry to name them."""
    return () if story.entry.kind else story.party.efids


def _amount(total: Sum) -> str:
    if not total.trades:
        return "made no trade that still stands" if total.busted else "traded nothing"
    contracts, trades = counted(total.contracts, "contract"), counted(total.trades, "trade")
    traded = f"{contracts} in {trades}, for {money(total.premium)} of premium"
    if total.loss is None:
        return f"traded {traded}, with no market to judge a loss by"
    unpriced = total.trades - total.priced
    but = f" (leaving out {counted(unpriced, 'trade')} with no market)" * bool(unpriced)
    return f"{lost(total.loss)} against the market{but}, having traded {traded}"


def _rulings(total: Sum) -> str:
    done = [f"adjusted {counted(total.adjusted, 'trade')}"] * bool(total.adjusted)
    done += [f"busted {counted(total.busted, 'trade')}"] * bool(total.busted)
    before = round(total.given_away + total.recovered)
    until_then = f": until then it had {lost(before)}" * bool(total.recovered)
    return f"The loss and the trades are counted after the Trade Desk {' and '.join(done)}{until_then}."


def _cancelled(sweeps: list[Entry]) -> str:
    return interest(*(sum(int(each.facts[what]) for each in sweeps) for what in ("quotes", "orders")))


def _mostly(story: Story) -> str:
    trading = story.trading
    for (series, side), part in trading.by_series.items() if trading else ():
        if trading and part.premium > trading.total.premium / 2:
            return f", mostly {side}ing {series}"
    return ""


def _control(trip: Entry) -> str:
    return control_named(trip.effect.control if trip.effect else None)


def _capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def _stopper(entry: Entry) -> str:
    if entry.kind == "trip":
        return _capitalised(_control(entry))
    if entry.kind == "logoff":
        return (
            "The exchange went down, and its restart"
            if entry.facts["cause"] == "exchange restart"
            else "A logoff"
        )
    return f"The operator {entry.operator}" if entry.operator else "The firm itself"


def _how_it_began(story: Story) -> str:
    return (
        "its first order or trade in the second in which it took off"
        if story.kind == "runaway"
        else "the first trade in the limit's window"
    )


def _brief(entry: Entry) -> str:
    """An entry in a few words, leaving out what the summary and the other steps say already."""
    facts = entry.facts
    match entry.kind:
        case "ack":
            return f"{entry.operator} acknowledged alert {facts['id']}"
        case "alert":
            return f"the exchange raised alert {facts['id']} ({facts['alert']})"
        case "logon":
            return "logged on again"
        case "logoff":
            return f"logged off, {entry.why}: {_cancelled([entry])} cancelled, {facts['kept']:,} kept"
        case "close":
            return f"{entry.operator} closed incident {facts['id']}"
    return entry.text
