"""What an action is aimed at, read from the placeholders of its arguments."""

import shlex
from collections.abc import Iterator

from mock_exchange.basics.text import excerpt
from mock_exchange.control import grammar
from mock_exchange.control.colleagues import Act
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action

_PARTIES = ("CLIENT", "CLIENT|SERVER", "EFID", "FIRM")
_THINGS = ("UNDERLYING", "ID", "NAME", "TRADE")


def act_of(session: OperatorSession, verb: Action, *, done: bool) -> Act:
    words = [verb.name]
    parties: set[str] = set()
    things: set[str] = set()
    for parameter, value in grammar.given(verb):
        placeholder = parameter.argument.placeholder
        flag = [] if parameter.argument.positional else [parameter.flag]
        if placeholder in _PARTIES:
            parties.update(_parties(session, placeholder, str(value)))
        elif placeholder in _THINGS:
            things.add(f"{placeholder} {value}".upper())
        elif parameter.kind is not bool and not parameter.choices:
            continue  # free text, which may be long or not for others to read
        words += flag if parameter.kind is bool else [*flag, str(value)]
    targets = frozenset(parties or things or [verb.name])
    console = id(session) if session.console else None
    command = excerpt(shlex.join(words), 100)
    return Act(session.identity, console, command, targets, session.source.now, done, verb.instructs)


def _parties(session: OperatorSession, placeholder: str, name: str) -> Iterator[str]:
    """An EFID or a firm includes its clients, so that a kill and a logoff of one of them share a target."""
    if placeholder.startswith("CLIENT"):
        names = {name.casefold()}
        efids = set()
    elif placeholder == "EFID":
        names, efids = set(), set(name.upper().replace("+", ",").split(","))
    else:
        names, efids = set(), set(session.source.state.firms[session.firm(name)].efids)
    yield from (f"EFID {efid}" for efid in efids)
    for client in session.source.state.config.clients:
        if client.efid in efids or names & {client.id.casefold(), (client.server or "").casefold()}:
            yield f"CLIENT {client.id}"
