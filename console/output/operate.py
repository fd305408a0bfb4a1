"""Runs an operator verb from typed words and prints its answer, for a shell here or over SSH."""

import asyncio
import sys
import time
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from console.output import shell as output
from console.output.follow import follow
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.folder import DataFolder, default_folder
from mock_exchange.basics.text import printable
from mock_exchange.config.model import Role
from mock_exchange.control import grammar
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs import Action, Alerts, Events, Status, Verb
from mock_exchange.control.verbs.report import STANDARD_OUTPUT, Report
from mock_exchange.journal.reporting.findings import Clearance

STATUS_WITHIN_SECONDS = 5
ANSWER_WITHIN_SECONDS = 60


def operate(words: list[str], data: Path | None, operator: str | None = None, *, local: bool = False) -> None:
    """`local` is for the data folder's owner in a shell of their own. Nobody else may name a file here."""
    invocation = grammar.parse(words)
    verb = invocation.verb

    def ask(question: Verb[Any]) -> Any:
        async def asking() -> Any:
            patience = STATUS_WITHIN_SECONDS if isinstance(question, Status) else ANSWER_WITHIN_SECONDS
            async with ControlClient(data or default_folder(), operator=operator) as client:
                return await client.ask(question, patience)

        return asyncio.run(asking())

    if isinstance(verb, Report) and local:  # the owner may read all of it, and needs no exchange to say so
        journal = DataFolder(data or default_folder()).journal
        output.show(verb.read(Clearance(str(journal), time.time_ns())), invocation)
        return
    if isinstance(verb, Report) and verb.html not in (None, STANDARD_OUTPUT):
        raise BadInput("no file on the server can be named; use `report --html > report.html` at your end")
    if isinstance(verb, Alerts | Events) and verb.follow:
        asyncio.run(follow(ControlClient(data or default_folder(), operator=operator), invocation))
        return
    if isinstance(verb, Action) and verb.asks_first and not (invocation.yes or verb.dry_run):
        preview = ask(replace(verb, dry_run=True))
        confirm(*output.outcome_lines(preview))
        verb = verb.limited_to(preview)
    output.show(ask(verb), invocation)


def verb_help(role: Role) -> str:
    lines = (f"  {name:<14} {grammar.summary(kind)}" for name, kind in grammar.listed(role).items())
    return "\n".join(
        ["operator verbs (all take --json; listings --csv; actions --yes, --dry-run, --reason):", *lines]
    )


def confirm(*preview: str) -> None:
    """Asks on stderr, so that `--json` output stays clean."""
    if not sys.stdin.isatty():
        raise Refused(f"nothing was done, as there is no terminal to ask; add --yes. {' '.join(preview)}")
    print(*map(printable, preview), "Go ahead? [y/N] ", sep="\n", end="", file=sys.stderr, flush=True)
    if sys.stdin.buffer.readline(100).strip().lower() not in (b"y", b"yes"):
        raise Refused("nothing was done")
