"""The scoreboard, and the one page that holds it with every seat's debrief."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from console.classroom.messages import Result, Round
from console.output import debrief
from console.output.report import html
from console.output.report.document import Table
from console.output.report.elements import add
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted

ORDER = "The order is by most passes, then fewest mistakes, then least loss beyond that of prompt action."
_LOSSES = ("Loss", "If prompt", "Avoidable")
_AVOIDABLE = (
    "What is lost before anybody can act differs from seat to seat by chance, even on the same seed."
    " So compare trainees by what was avoidable, which is the loss beyond that of prompt action."
)


class Standing(NamedTuple):
    place: int
    name: str
    passed: int
    played: int  # an exercise that did not run to its end counts as played
    mistakes: int
    loss: int
    prompt_loss: int

    @property
    def avoidable(self) -> int:
        return self.loss - self.prompt_loss

    @property
    def merit(self) -> tuple[int, int, int]:
        """What is lost before anybody could act differs from seat to seat by chance, so it does not count."""
        return -self.passed, self.mistakes, self.avoidable


def standings(results: Sequence[Result]) -> list[Standing]:
    """Best first. Equals share a place."""
    totals = []
    for _, of_seat in groupby(sorted(results, key=lambda each: each.seat), lambda each: each.seat):
        played = list(of_seat)
        ended = [each.debrief for each in played if each.debrief]
        totals.append(
            Standing(
                place=0,
                name=played[0].name,
                passed=sum(each.passed for each in ended),
                played=len(played),
                mistakes=sum(len(each.mistakes) for each in ended),
                loss=sum(each.loss for each in ended),
                prompt_loss=sum(each.prompt_loss for each in ended),
            )
        )
    totals.sort(key=lambda each: each.merit)
    merits = [each.merit for each in totals]
    return [each._replace(place=merits.index(each.merit) + 1) for each in totals]


def scoreboard(results: Sequence[Result]) -> Table:
    rows = [
        (
            str(each.place),
            each.name,
            f"{each.passed} of {each.played}",
            str(each.mistakes),
            money(each.loss),
            money(each.prompt_loss),
            money(each.avoidable),
        )
        for each in standings(results)
    ]
    return Table(("Place", "Trainee", "Passed", "Mistakes", *_LOSSES), rows, range(2, 7))


def page(results: Sequence[Result], seed: int, now: datetime) -> str:
    rounds = sorted({each.round for each in results}, key=lambda each: each.number)
    totals = standings(results)
    who = counted(len(totals), "trainee")
    figures = [
        (f"{sum(each.passed for each in totals)} of {len(results)}", "passed"),
        (money(sum(each.loss for each in totals)), "lost"),
        (money(sum(each.prompt_loss for each in totals)), "lost with prompt action"),
    ]
    headline = f"{who}, {counted(len(rounds), 'round')}"
    root, body = html.begin(
        f"Class debrief: {headline}", headline, f"{now:%Y-%m-%d %H:%M}. Seed {seed}.", figures
    )
    part = html.section(body, "Scoreboard")
    for block in (scoreboard(results), ORDER, _AVOIDABLE):
        html.add_block(part, block)
    for round_ in rounds:
        _add_round(
            body,
            round_,
            sorted((each for each in results if each.round == round_), key=lambda each: each.seat),
        )
    return html.finish(root)


def _add_round(body: Element, round_: Round, results: Sequence[Result]) -> None:
    part = html.section(body, f"Round {round_.number}: {round_.exercise}")
    ended = [each.debrief for each in results if each.debrief]
    for paragraph in dict.fromkeys(text for each in ended for text in (each.summary, *each.lesson) if text):
        html.add_block(part, paragraph)
    headings = ("Trainee", "Result", "Stopped in", "Mistakes", *_LOSSES)
    rows = [headings, *map(_row, results)]
    if not any(row[2] for row in rows[1:]):  # this exercise asked nobody to stop a client
        rows = [(*row[:2], *row[3:]) for row in rows]
    html.add_block(part, Table(rows[0], rows[1:], range(2, len(rows[0]))))
    html.add_block(
        part, f"To play this round again: pitwatch, and then :drill {round_.exercise} --seed {round_.seed}"
    )
    for result in results:
        if result.debrief:
            details = add(part, "details", open="")
            add(details, "summary", f"{result.name}: {result.verdict}")
            if result.thrown:
                add(details, "p", f"The instructor also threw: {'; '.join(result.thrown)}.")
            debrief.add_to(details, replace(result.debrief, lesson=()))  # the round has given it


def _row(result: Result) -> tuple[str, ...]:
    if (ended := result.debrief) is None:
        return result.name, result.verdict, "", "", "", "", ""
    return (
        result.name,
        result.verdict,
        "" if ended.stopped_after is None else f"{ended.stopped_after:.1f} s",
        str(len(ended.mistakes)),
        money(ended.loss),
        money(ended.prompt_loss),
        money(ended.loss - ended.prompt_loss),
    )
