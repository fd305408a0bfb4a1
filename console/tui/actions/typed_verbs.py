"""A shell verb typed on the `:` line. A change is previewed, and an answer is shown where it belongs."""

from typing import Any

import msgspec
from msgspec.structs import replace

from console.output import shell
from console.tui.actions.changing import Changing
from console.tui.actions.keymap import forbidden
from console.tui.actions.reporting import Reporting
from console.tui.actions.sharing import Sharing
from console.tui.actions.taking_part import TakingPart
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.form import Form
from console.tui.dialogs.reader import Reader
from console.tui.poller import Poller
from console.tui.views.events import story
from console.tui.views.navigator import Navigator
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.parser import HelpWanted
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.clients import ClientDetail
from mock_exchange.control.answers.events import EventDetail
from mock_exchange.control.answers.exercises import ExerciseProgress
from mock_exchange.control.answers.market import BookDetail
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.verb import Action, Verb


class TypedVerbs:
    def __init__(
        self,
        navigator: Navigator,
        poller: Poller,
        changing: Changing,
        sharing: Sharing,
        reporting: Reporting,
        taking_part: TakingPart,
        open_dialog: Opener,
    ) -> None:
        self._navigator = navigator
        self._poller = poller
        self._changing = changing
        self._sharing = sharing
        self._reporting = reporting
        self._taking_part = taking_part
        self._open = open_dialog

    async def run(self, line: str) -> None:
        try:
            invocation = grammar.parse(grammar.split(line), prog="")
        except HelpWanted as wanted:
            self._open(Reader.of_text(line, str(wanted)))
            return
        verb = invocation.verb
        if self._poller.status and (why := forbidden(type(verb), self._poller.status)):
            raise Refused(why)
        if getattr(verb, "follow", False):
            raise Refused("--follow is for a shell; here every view is live")
        if isinstance(verb, verbs.Report):
            await self._reporting.run(verb)
        elif isinstance(verb, verbs.Debrief):
            await self._taking_part.debrief(verb)
        elif isinstance(verb, verbs.Handover):
            await self._reporting.hand_over(verb)
        elif isinstance(verb, verbs.TableVerb) and invocation.csv:
            await self._sharing.export(self._poller.ask(verb), verb.name)
        elif not isinstance(verb, Action):
            await self._look(verb)
        elif invocation.yes or verb.dry_run or not verb.asks_first:
            await self._changing.send([verb])
        else:
            self._changing.confirm([Form("Confirm", line, verb.name.replace("-", " ").capitalize(), verb)])

    async def _look(self, verb: Verb[Any]) -> None:
        """Ask the exchange before showing the view, so that it can refuse a bad name."""
        navigator = self._navigator
        if isinstance(verb, verbs.Series):
            verb = verbs.Chain(underlying=verb.underlying, window=verb.window)
        for name, view in navigator.views.items():
            for table in view.tables:
                if table.id == verb.name and isinstance(verb, verbs.TableVerb):
                    await self._poller.ask(replace(verb, window=replace(verb.window, limit=0)))
                    navigator.show(name, verb)
                    view.activate(table)
                    if verb.window.filter:
                        table.cursor.refine(filter=verb.window.filter)
                    return
        match await self._poller.ask(verb):
            case BookDetail(series=series):
                navigator.select_series(series)
            case ClientDetail(client=client):
                navigator.select_client(client.key)
            case ExerciseProgress() as drill:
                self._open(Reader.of_text(verb.name, "\n".join(shell.exercise_lines(drill))))
            case EventDetail() as detail:
                self._open(Reader(*story(detail)))
            case Page(rows=[first, *_] as rows):
                self._open(Reader.of_text(verb.name, "\n".join(shell.table_lines(type(first), rows))))
            case answer:
                text = msgspec.json.format(msgspec.json.encode(getattr(answer, "rows", answer))).decode()
                self._open(Reader.of_text(verb.name, text))
