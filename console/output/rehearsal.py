"""The record of a rehearsal: one page, in the look of an incident report, and the file that it goes in."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from console.output.report import html
from console.output.report.document import Item, Table, Timeline
from console.output.report.elements import add
from console.output.report.telling import span
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted
from mock_exchange.basics.units import nanoseconds
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.verbs.observe import InForce

DISCLAIMER = "This is a rehearsal, held to Pitwatch's own standard. Only the real venue can certify."
EVENTS_A_POINT = 12


class Outcome(NamedTuple):
    """The verdict on one point of a rehearsal, with its evidence."""

    name: str
    verdict: str
    evidence: str
    standard: str
    events: Sequence[EventRow]


class Rehearsal(NamedTuple):
    began: datetime  # in UTC
    ended: datetime
    version: str
    operator: str
    policy: str
    settings: InForce  # as it began
    outcomes: Sequence[Outcome]
    left_out: Sequence[str]
    is_reported: bool = False  # the program reported its position


def check_destination(path: Path) -> None:
    """Check before the rehearsal, so that nobody sits through one whose record cannot be saved."""
    if path.is_dir():
        return
    if path.exists() or path.is_symlink():
        raise BadInput(f"--html: {path} exists, and a record is never overwritten; name another file")
    if not path.parent.is_dir():
        raise BadInput(f"--html needs a file in a folder that exists, not {path}")


def save(rehearsal: Rehearsal, path: Path) -> Path:
    name = f"rehearsal-{rehearsal.settings.client['id']}-{rehearsal.began:%Y-%m-%d-%H%M%S}.html"
    return write_anew(page(rehearsal), path, name)


def write_anew(text: str, path: Path, name: str) -> Path:
    """Write a new file, and never replace one. If `path` is a folder, the file in it is called `name`.

    If that name has been taken meanwhile, a number is added.
    """
    free = path = path / name if path.is_dir() else path
    for number in itertools.count(2):
        try:
            with free.open("x", encoding="ascii") as file:
                file.write(text)
        except FileExistsError:
            free = path.with_stem(f"{path.stem}-{number}")
        except OSError as error:
            raise Refused(f"cannot write {free}: {error.strerror}") from None
        else:
            break
    return free


def page(rehearsal: Rehearsal) -> str:
    settings, outcomes = rehearsal.settings, rehearsal.outcomes
    client, verdicts = settings.client, Counter(each.verdict for each in outcomes)
    judged = len(outcomes) - verdicts["skipped"]
    root, body = html.begin(
        f"Rehearsal record: {client['id']}, {rehearsal.began:%Y-%m-%d}",
        f"{client['id']} passed {verdicts['pass']} of {counted(judged, 'point')}",
        f"{client['firm']}, EFID {client['efid']}, on {settings.venue['comp_id']}. "
        f"Run by {rehearsal.operator} on {rehearsal.began:%Y-%m-%d at %H:%M:%S} UTC, "
        f"with Pitwatch {rehearsal.version}.",
        [
            (str(verdicts["pass"]), "passed"),
            (str(verdicts["fail"]), "failed"),
            (str(verdicts["not shown"]), "not shown"),
            *([(str(verdicts["skipped"]), "skipped")] if verdicts["skipped"] else []),
            (span(nanoseconds((rehearsal.ended - rehearsal.began).total_seconds())), "in all"),
        ],
    )
    reported = ", and on the position that the program reported" if rehearsal.is_reported else ""
    add(
        body,
        "p",
        f"{DISCLAIMER} Each verdict rests on what the exchange saw{reported}. A point that it had no chance "
        "to observe is marked as not shown, and never counts as a pass.",
        class_="notice",
    )
    points = html.section(body, "The points")
    for outcome in outcomes:
        _point(points, outcome)
    if rehearsal.left_out:
        add(points, "p", f"Not asked for: {'; '.join(rehearsal.left_out)}.", class_="scope")

    columns = add(body, "div", class_="columns")
    _settings(columns, "The client's settings", client | {"heartbeats": rehearsal.policy})
    others = add(columns, "div")
    _settings(others, "The venue's settings", settings.venue)
    limits = {f"risk_monitor {number}": each for number, each in enumerate(settings.risk_monitor, 1)}
    _settings(others, "The firm's settings", settings.firm | limits)
    return html.finish(root)


def _point(parent: Element, outcome: Outcome) -> None:
    point = add(parent, "article", class_=outcome.verdict.replace(" ", "-"))
    add(point, "p", outcome.verdict, class_="verdict")
    detail = add(point, "div")
    add(detail, "h3", _capitalised(outcome.name))
    add(detail, "p", f"{_capitalised(outcome.evidence)}.")
    if outcome.standard:
        add(add(detail, "p", class_="standard"), "b", "Our standard.").tail = f" {outcome.standard}"
    items = [
        Item(f"{event.time:%H:%M:%S.%f}"[:-3], "", event.text) for event in outcome.events[:EVENTS_A_POINT]
    ]
    if more := outcome.events[EVENTS_A_POINT:]:
        items.append(Item("", "", f"and {len(more):,} more in the audit trail, from event {more[0].seq}"))
    if items:
        html.add_block(detail, Timeline(items))


def _settings(parent: Element, heading: str, values: Mapping[str, object]) -> None:
    rows = [(key, _shown(value)) for key, value in values.items()]
    html.add_block(html.section(parent, heading), Table((), rows))


def _shown(value: object) -> str:
    match value:
        case None:
            return "none"
        case bool():
            return str(value).lower()
        case dict():
            return "; ".join(f"{key} {_shown(each)}" for key, each in value.items() if each is not None)
        case list() | tuple():
            return ", ".join(map(_shown, value))
    return str(value)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
