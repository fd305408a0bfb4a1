"""Checking a drill against the venue that it is about to run on, and against who is running it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from msgspec.structs import replace

from console.drills.reader import at
from console.drills.steps import (
    Drill,
    ExpectAlert,
    ExpectClient,
    ExpectEvent,
    ExpectIncident,
    ExpectStop,
    If,
    Instruction,
    Observation,
    Select,
    StandIn,
)
from mock_exchange.basics.errors import BadInput, BadUsage, Refused
from mock_exchange.basics.text import unknown
from mock_exchange.control import grammar, verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.grammar import Invocation

_NOUNS = {
    "CLIENT": "client",
    "EFID": "EFID",
    "CLIENT|EFID": "client or EFID",
    "CLIENT|SERVER": "client",
    "CLIENT|EFID|SERVER": "client, EFID or server",
    "FIRM": "firm",
    "UNDERLYING": "underlying",
    "KEY": "setting",
}


async def vet(drill: Drill, control: ControlClient) -> set[str]:
    """Changes nothing. Returns the EFIDs that the drill names, or names a client or the firm of."""
    role = (await control.ask(verbs.Status())).you.role
    if role == "trainee":
        raise Refused("the role trainee may not run a drill")
    if drill.is_exercise and role != "desk":
        raise Refused(f"only the desk may run an exercise, and {drill.name} is one")
    for step in drill.steps:
        if isinstance(step.instruction, Invocation) and not (verb := step.instruction.verb).is_open_to(role):
            raise Refused(f"the role {role} may not use {verb.name}, so it may not run {drill.name}")
    names = (await control.ask(verbs.Completions())).by_placeholder
    names["CLIENT|EFID"] = names["CLIENT"] + names["EFID"]
    names["CLIENT|EFID|SERVER"] = names["CLIENT|SERVER"] + names["EFID"]
    named = set()
    for step in drill.steps:
        with at(drill.source, step.line):
            for placeholder, word in _names_in(step.instruction):
                if _key(word) not in map(_key, names[placeholder]):
                    raise BadInput(unknown(_NOUNS[placeholder], word, names[placeholder]))
                named.add(_key(word))
            if isinstance(step.instruction, Invocation):
                await _preview(step.instruction, control)
    clients = (await control.ask(verbs.Clients())).rows
    return {efid for efid in names["EFID"] if _key(efid) in named} | {
        row.efid for row in clients if {_key(row.id), _key(row.firm), _key(row.server or "")} & named
    }


async def _preview(invocation: Invocation, control: ControlClient) -> None:
    """Preview a verb, to find mistakes in its arguments. Any other refusal may have passed when it runs."""
    verb = invocation.verb
    with suppress(Refused):
        try:
            await control.ask(replace(verb, dry_run=True) if isinstance(verb, verbs.Action) else verb)
        except BadUsage as error:
            raise BadInput(str(error)) from None


def _names_in(instruction: Instruction) -> Iterator[tuple[str, str]]:
    match instruction:
        case If(test) if isinstance(test, Observation):
            yield from _names_in(test)
        case ExpectClient(client) | ExpectStop(client) | Select(client):
            yield "CLIENT", client
        case ExpectEvent(about=str(about)) | ExpectAlert(about=str(about)):
            yield "CLIENT|EFID", about
        case ExpectIncident(about=str(about)):
            yield "CLIENT|EFID|SERVER", about
        case Invocation(verb) | StandIn(Invocation(verb)):
            for placeholder, word in grammar.arguments(verb):
                if placeholder in _NOUNS:  # `limit` takes a group of EFIDs
                    group = re.split("[,+]", word) if placeholder == "EFID" else [word]
                    yield from ((placeholder, each) for each in group)


def _key(name: str) -> str:
    return name.casefold().replace("_", "-")
