"""The `:` line. It takes the shell's verbs, and the name of any action."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import msgspec
from msgspec.structs import replace

from console.tui import sharing
from console.tui.dialogs.confirm import Form
from console.tui.dialogs.reader import Reader
from console.tui.spans import Line, Span, joined
from console.tui.views.events import story
from console.tui.widgets.prompt import Question
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.parser import HelpWanted
from mock_exchange.basics.text import unknown
from mock_exchange.control import grammar, verbs
from mock_exchange.control.verb import Action, Verb
from mock_exchange.control.views import BookView, ClientDetail, EventDetail, Window

if TYPE_CHECKING:
    from console.tui.views.desk import Desk

_HINTS = 24


def ask(desk: Desk) -> None:
    def closed(line: str | None) -> None:
        desk.attempt(lambda: run(desk, line) if line else None)

    desk.later(desk.load_names)
    desk.prompt.ask(
        Question(
            ":",
            lambda line: desk.notice.hold(_hint(desk, line)),
            closed,
            lambda line: complete(desk, line),
            placeholder="Tab completes, ↑ recalls, Esc cancels",
        )
    )


def run(desk: Desk, line: str) -> None:
    name, _, argument = line.partition(" ")
    name, argument = "quit" if name == "q" else name.lower(), argument.strip()
    actions = {action.name: action for action in desk.offered()}
    action = actions.get(name)
    if name == "help" and argument:
        _run_verb(desk, f"{argument} --help")
    elif action and action.typed and argument:
        action.typed.run(desk, argument)
    elif action and not argument:
        action.run(desk)
    elif name in verbs.VERBS:
        _run_verb(desk, line)
    elif action:
        raise BadInput(f"{name} takes nothing after it")
    else:
        raise BadInput(unknown("command", name, (word.strip() for word in complete(desk, ""))))


def complete(desk: Desk, line: str) -> list[str]:
    role = desk.status.you.role if desk.status else "viewer"
    own = [
        f"{action.name} {choice}".rstrip()
        for action in desk.offered()
        if action.name not in verbs.VERBS and action not in desk.actions["Move"]
        for choice in (action.typed.choices(desk) if action.typed and " " in line else [""])
    ]
    return [
        *grammar.complete(line, desk.names, role),
        *(text for text in own if text.startswith(line.lower())),
    ]


def _hint(desk: Desk, line: str) -> Line:
    """The words that could come next or, failing that, the verb's usage."""
    start = line.rfind(" ") + 1
    words = [candidate[start:].strip() for candidate in complete(desk, line)]
    words = [word for word in words if not word.startswith("-")] or words
    if words:
        more = [Span("…", "muted")] * (len(words) > _HINTS)
        return joined([*([Span(word, "accent")] for word in words[:_HINTS]), more])
    verb = verbs.VERBS.get(line.partition(" ")[0].lower())
    return [Span(grammar.usage(verb), "muted")] if verb and verb.listed else []


def _run_verb(desk: Desk, line: str) -> None:
    try:
        invocation = grammar.parse(grammar.split(line), prog="")
    except HelpWanted as wanted:
        _read(desk, line, str(wanted))
        return
    verb = invocation.verb
    if desk.status and desk.status.you.role not in verb.roles:
        who = "a replay is read-only, so it" if desk.status.playback else f"the {desk.status.you.role} role"
        raise Refused(f"{who} cannot {verb.name}")
    if isinstance(verb, Action):
        if invocation.yes or verb.dry_run:
            desk.send(verb)
        else:
            desk.confirm(Form("Confirm", line, verb.name.replace("-", " ").capitalize(), verb))
    else:

        async def look() -> None:
            try:
                await _look(desk, verb, export=invocation.csv)
            finally:
                desk.finding -= 1

        desk.finding += 1
        desk.later(look)


async def _look(desk: Desk, verb: Verb[Any], *, export: bool) -> None:
    """Go to where a verb's answer is shown. Asking first lets the exchange refuse a bad name."""
    home = next(
        (view for view in desk.views.values() for table in view.tables if table.id == verb.name), None
    )
    if home and isinstance(verb, verbs.Listed):
        await desk.link.ask(replace(verb, window=Window(limit=0)))
        desk.show(str(home.name), verb)
        home.activate(next(table for table in home.tables if table.id == verb.name))
        if export:
            sharing.export(desk)
        return
    match await desk.link.ask(verb):
        case BookView(series=series):
            desk.show("book")
            desk.table.cursor.seek(series)
        case ClientDetail(client=client):
            desk.show("clients")
            desk.table.cursor.seek(client.key)
        case EventDetail() as detail:
            desk.app.push_screen(Reader(*story(detail)))
        case answer:
            text = msgspec.json.format(msgspec.json.encode(getattr(answer, "rows", answer))).decode()
            _read(desk, verb.name, text)


def _read(desk: Desk, title: str, text: str) -> None:
    desk.app.push_screen(Reader([Span(title)], [[Span(line)] for line in text.splitlines()]))
