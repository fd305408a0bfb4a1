"""The work that a shell does itself, with the verbs loaded: help, writing a report, and `--follow`."""

import asyncio
import time
from pathlib import Path
from typing import Any

from console.output import debrief, shell
from console.output.follow import follow
from console.output.report import writing
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import DataFolder
from mock_exchange.config.model import Role
from mock_exchange.control import blocking, grammar
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs.exercises import Debrief
from mock_exchange.control.verbs.report import STANDARD_OUTPUT, Report
from mock_exchange.journal.reporting.findings import Clearance


def run(words: list[str], folder: Path, operator: str | None, patience: float, *, local: bool) -> None:
    invocation = grammar.parse(words)
    verb = invocation.verb
    if not isinstance(verb, Report | Debrief):
        asyncio.run(follow(ControlClient(folder, operator=operator), invocation))
        return
    if not local and verb.html not in (None, STANDARD_OUTPUT):
        raise BadInput(
            f"no file on the server can be named; use `{verb.name} --html > {verb.name}.html` at your end"
        )
    if isinstance(verb, Debrief):
        if invocation.json and verb.html:
            raise BadInput("give --html or --json, not both")
        show(blocking.ask(folder, verb.request, verb.reply, patience, operator), invocation)
        return
    if local:  # the owner may read all of it, and needs no exchange to say so
        clearance = Clearance(str(DataFolder(folder).journal), time.time_ns())
    else:
        clearance = blocking.ask(folder, verb.request, Clearance, patience, operator)
    show(verb.read(clearance), invocation)


def show(answer: Any, invocation: grammar.Invocation) -> None:
    if isinstance(invocation.verb, Report) and not invocation.json:
        writing.write(invocation.verb, answer)
    elif isinstance(invocation.verb, Debrief) and invocation.verb.html:
        writing.deliver(debrief.page(answer), invocation.verb.html)
    elif isinstance(invocation.verb, Debrief) and not invocation.json:
        debrief.show(answer)
    else:
        shell.show(answer, invocation.command())


def verb_help(role: Role) -> str:
    lines = (f"  {name:<14} {grammar.summary(kind)}" for name, kind in grammar.listed(role).items())
    return "\n".join(
        ["operator verbs (all take --json; tables --csv; actions --yes, --dry-run, --reason):", *lines]
    )
