"""The actions on incidents and alerts: going to the banner's, acknowledging, taking, noting and closing."""

from collections.abc import Callable

from console.tui.actions.changing import Changing
from console.tui.actions.keymap import Action
from console.tui.dialogs import forms
from console.tui.dialogs.form import Form
from console.tui.poller import Poller
from console.tui.views.navigator import Navigator
from console.tui.widgets.prompt import Prompt, Question
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.incidents import IncidentRow
from mock_exchange.control.answers.status import Banner

_INCIDENTS = ("incidents",)


class Alerting:
    def __init__(self, navigator: Navigator, poller: Poller, prompt: Prompt, changing: Changing) -> None:
        self._navigator = navigator
        self._poller = poller
        self._prompt = prompt
        self._changing = changing

    def actions(self) -> list[Action]:
        # fmt: off
        return [
            Action("alert", ("a",), "Go to what the banner names", self._go, title="go to it"),
            Action("ack", ("A",), "Acknowledge an alert, or an incident's alerts", self._acknowledge_rows, 3,
                   "acknowledge", on=("incidents", "alerts"), verb=verbs.Ack),
            Action("ack-banner", ("A",), "Acknowledge what the banner shows", self._acknowledge_banner,
                   title="acknowledge", verb=verbs.Ack),
            Action("own", ("o",), "Take the selected incident", self._own, 1, on=_INCIDENTS, verb=verbs.Own),
            Action("note", ("n",), "Add a note to the selected incident", self._note, 1, on=_INCIDENTS,
                   verb=verbs.Note),
            Action("close", ("C",), "Close the selected incident, with its cause", self._close, 1,
                   on=_INCIDENTS, verb=verbs.Close),
            Action("logoff-all", ("O",), "Log off an incident's server, or its clients", self._log_off,
                   title="log off", on=_INCIDENTS, verb=verbs.Logoff),
        ]
        # fmt: on

    @property
    def _banner(self) -> Banner | None:
        return self._poller.status.banner if self._poller.status else None

    def _go(self) -> None:
        """Go to what the banner names. The old selection is dropped, so that a `!` cannot hit a bystander."""
        banner, navigator, status = self._banner, self._navigator, self._poller.status
        incident = banner.incident if banner else status.incident if status else None
        is_calm = incident and incident.kind == "runaway" and incident.state != "active"
        if incident and (not banner or is_calm or incident.kind in ("server", "firm", "halt")):
            navigator.show("incidents")
            navigator.table.cursor.seek(incident.key)
        elif banner and banner.alert.client:
            navigator.select_client(banner.alert.client)
        elif banner:
            navigator.show("incidents", verbs.Alerts(all=True))
            navigator.table.cursor.seek(banner.alert.key)
        else:
            navigator.show("incidents")
            navigator.table.cursor.seek(None)
            navigator.table.cursor.deselect()
            raise Refused("there is no open incident or alert; these are the latest")

    def _acknowledge_rows(self) -> None:
        self._changing.confirm([forms.acknowledge(row) for row in self._navigator.chosen()])

    def _acknowledge_banner(self) -> None:
        if not (banner := self._banner):
            raise Refused("there is no open alert")
        if banner.incident and banner.incident.kind in ("server", "firm"):
            self._changing.confirm([forms.acknowledge(banner.incident)])
        else:
            self._changing.confirm([forms.acknowledge(banner.alert, with_its_kind=banner.alike > 1)])

    async def _own(self) -> None:
        await self._changing.send([verbs.Own(id=row.id) for row in self._navigator.chosen()])

    def _note(self) -> None:
        rows = self._navigator.chosen()
        self._ask(
            rows,
            "Note on",
            lambda text: self._changing.send([verbs.Note(id=row.id, text=text) for row in rows]),
        )

    def _close(self) -> None:
        def confirm(cause: str) -> None:
            self._changing.confirm([forms.close(row, cause) for row in rows])

        rows: list[IncidentRow] = self._navigator.chosen()
        for row in rows:  # check first, so that nobody types a cause for nothing
            if row.state != "contained":
                raise Refused(f"incident {row.id} is {row.state}, and only a contained one can be closed")
        self._ask(rows, "Cause of", confirm)

    def _log_off(self) -> None:
        rows: list[IncidentRow] = self._navigator.chosen()
        targets = [each for row in rows for each in ([row.server] if row.server else row.clients)]
        if not targets:
            raise Refused("this incident names no client, so nothing was done")
        self._changing.confirm(
            [Form("Log off", each, "Log off", verbs.Logoff(client=each)) for each in targets]
        )

    def _ask(self, rows: list[IncidentRow], what: str, use: Callable[[str], object]) -> None:
        def closed(text: str | None) -> object:
            if not text:
                raise Refused("nothing was typed, so nothing was done")
            return use(text)

        sign = f"{what} incident {', '.join(str(row.id) for row in rows)}: "
        self._prompt.ask(Question(sign, lambda _: None, closed, placeholder="Enter goes on, Esc cancels"))
