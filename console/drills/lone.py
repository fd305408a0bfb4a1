"""One `expect` by itself, from a shell or the HTTP API.

It is asked after the action whose effect it awaits, so unlike a drill's it also sees what came before it.
"""

import asyncio
from pathlib import Path

from msgspec import Struct

from console.drills.drill_session import DrillSession
from console.drills.lookout import Lookout
from console.drills.reader import read_expectation
from console.drills.record import Note, Record
from console.drills.steps import ExpectEvent, Observation
from console.output.shell import print_json
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import default_folder
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import printable
from mock_exchange.control import grammar
from mock_exchange.control.client import ControlClient

SUMMARY = "Check that something holds, or wait until it does, as a drill's step would."
AFTER_HELP = "for an event: only one with a higher seq than this"
WITHIN_HELP = "keep checking for this long; without it, check once"


class Met(Struct):
    """What was seen."""

    evidence: str
    seq: int | None  # of the event, if one was expected


async def meet(control: ControlClient, terms: list[str], within: str | None, after: int | None) -> Met:
    """Raises `Unmet`, with what it saw instead."""
    expected = read_expectation([*terms, *(["--within", within] if within else [])])
    if not isinstance(expected, Observation):
        raise BadInput(
            "`expect operator stops` or `expect answer` scores a trainee, and so is only for a drill"
        )
    if after is not None and not isinstance(expected, ExpectEvent):
        raise BadInput("only `expect event` can be limited to what follows an event")
    lookout = Lookout(DrillSession(control, Record("expect"), set(), began_after=after or 0))
    evidence = await lookout.see(expected, waiting=lambda: None)
    return Met(evidence, max(lookout.matched, default=None))


def expect(words: list[str], data: Path | None, operator: str | None = None) -> None:
    parser = Parser("pitwatch expect", SUMMARY)
    parser.add_argument(
        "terms", nargs="+", type=grammar.text, metavar="TERM", help="such as: ALDR-Q1 state = live"
    )
    parser.add_argument("--within", metavar="SECONDS", help=WITHIN_HELP)
    parser.add_argument("--after", type=grammar.integer, metavar="SEQ", help=AFTER_HELP)
    parser.add_argument("--json", action="store_true", help="print JSON")
    given = parser.parse_intermixed_args(words)
    # One quoted argument is the whole expectation, which keeps `>` and `<` from the shell.
    terms = grammar.split(given.terms[0]) if len(given.terms) == 1 else given.terms

    async def meeting() -> Met:
        async with ControlClient(data or default_folder(), operator=operator) as control:
            return await meet(control, terms, given.within, given.after)

    met = asyncio.run(meeting())
    if given.json:
        print_json(met)
    else:
        print(printable(str(Note("pass", met.evidence))))
