"""An exercise's debrief, as lines for a screen and as a page in the look of an incident report."""

import shutil
import textwrap
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from console.output.report import html, text
from console.output.report.document import Section, Table
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, interest
from mock_exchange.control.answers.exercises import Debrief, Hit, Moment

_SIDE_BY_SIDE_WIDTH = 60  # on a narrower screen, such as a phone's, the timeline has one column
_ACTS = {"forced-logoff": "logoff", "trading-halt": "halt", "trip": "engage"}  # by the verb's name


def title(debrief: Debrief) -> str:
    return f"Debrief: {debrief.name} {'passed' if debrief.passed else 'failed'}"


def key_figures(debrief: Debrief) -> list[tuple[str, str]]:
    figures = [(money(debrief.loss), "lost"), (money(debrief.prompt_loss), "lost with prompt action")]
    if debrief.stopped_after is not None:
        figures.append((f"{debrief.stopped_after:.1f} s", "to stop it"))
    return [*figures, (f"{len(debrief.mistakes):,}", counted(len(debrief.mistakes), "mistake").split()[1])]


def sections(debrief: Debrief, *, is_narrow: bool = False) -> list[Section]:
    hits = [(hit.firm or "every firm", hit.by, acts(hit), _lost(hit)) for hit in debrief.needless]
    every = [
        Section("The result", [debrief.result]),
        Section("Mistakes", debrief.mistakes),
        Section("The lesson", debrief.lesson),
        Section("The loss", [_loss(debrief)]),
        Section("Hit needlessly", [Table(("Firm", "By", "With", "It lost"), hits) if hits else "Nobody."]),
        Section("Timeline", [_timeline(debrief, is_narrow=is_narrow)]),
    ]
    return [section for section in every if section.blocks]


def page(debrief: Debrief) -> str:
    headline = title(debrief).partition(": ")[2]
    root, body = html.begin(title(debrief), headline, _scope(debrief), key_figures(debrief))
    add_to(body, debrief)
    return html.finish(root)


def add_to(parent: Element, debrief: Debrief) -> None:
    for heading, blocks in sections(debrief):
        part = html.section(parent, heading)
        for block in blocks:
            html.add_block(part, block)


def lines(debrief: Debrief, width: int) -> Iterator[tuple[str, bool]]:
    """Each line below the title, and whether it is a heading. The caller wraps the paragraphs."""
    yield from ((line, False) for line in text.plain_block(_scope(debrief), width))
    for heading, blocks in sections(debrief, is_narrow=width < _SIDE_BY_SIDE_WIDTH):
        yield from (("", False), (heading, True))
        for place, block in enumerate(blocks):
            yield from [("", False)] * bool(place)
            yield from ((line, False) for line in text.plain_block(block, width))


def show(debrief: Debrief) -> None:
    width = shutil.get_terminal_size((110, 24)).columns
    for line, _ in [(title(debrief), True), *lines(debrief, width)]:
        print(line if len(line) <= width else textwrap.fill(line, width))


def acts(hit: Hit) -> str:
    return ", ".join(_ACTS.get(kind, kind) for kind in hit.acts)


def _lost(hit: Hit) -> str:
    return interest(hit.quotes, hit.orders) if hit.quotes or hit.orders else "its trading meanwhile"


def _scope(debrief: Debrief) -> str:
    who = f"At the desk: {', '.join(debrief.operators) or 'nobody'}."
    seed = "" if debrief.seed is None else f" Seed {debrief.seed}."
    return f"{debrief.summary}{'. ' * bool(debrief.summary)}{who} It took {debrief.seconds:,.0f} s.{seed}"


def _loss(debrief: Debrief) -> str:
    if debrief.loss <= 0:
        return "No incident of this exercise gave anything away against the market."
    words = f"Its incidents gave away {money(debrief.loss)} against the market."
    if debrief.recovered:
        left = money(debrief.loss - debrief.recovered)
        words += f" Busts and adjustments took {money(debrief.recovered)} off that, which leaves {left}."
    return (
        f"{words} Had each been stopped for good within {debrief.prompt_seconds:g} s of the exchange's"
        f" noticing it, they would have given away {money(debrief.prompt_loss)}."
    )


def _timeline(debrief: Debrief, *, is_narrow: bool) -> Table:
    rows = list(map(_row, debrief.timeline))
    if is_narrow:
        merged = [(time, happened or f"▸ {done}") for time, happened, done in rows]
        return Table(("Time", "What happened, and ▸ what the desk did"), merged, range(1))
    return Table(("Time", "What really happened", "What the desk did"), rows, range(1))


def _row(moment: Moment) -> tuple[str, str, str]:
    time = f"{moment.seconds:,.1f} s"
    match moment.kind:
        case "act":
            return time, "", moment.text
        case "mistake":
            return time, "", f"Mistake: {moment.text}"
        case "cause":
            return time, f"Unseen: {moment.text}", ""
    return time, moment.text, ""
