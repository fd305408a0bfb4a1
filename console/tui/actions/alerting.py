"""The actions on alerts: going to the one on the banner, and acknowledging."""

from collections.abc import Callable, Sequence

from console.tui.actions.keymap import Action
from console.tui.dialogs import forms
from console.tui.dialogs.form import Form
from console.tui.poller import Poller
from console.tui.views.navigator import Navigator
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.views import Banner


class Alerting:
    def __init__(
        self, navigator: Navigator, poller: Poller, confirm: Callable[[Sequence[Form]], None]
    ) -> None:
        self._navigator = navigator
        self._poller = poller
        self._confirm = confirm

    def actions(self) -> list[Action]:
        # fmt: off
        return [
            Action("alert", ("a",), "Go to the client that the banner names", self._go, title="go to it"),
            Action("ack", ("A",), "Acknowledge the selected alert", self._acknowledge_rows, 1, "acknowledge",
                   on=("alerts",), verb=verbs.Ack),
            Action("ack-banner", ("A",), "Acknowledge what the banner shows", self._acknowledge_banner,
                   title="acknowledge", verb=verbs.Ack),
        ]
        # fmt: on

    @property
    def _banner(self) -> Banner | None:
        return self._poller.status.banner if self._poller.status else None

    def _go(self) -> None:
        """It moves or drops the selection, so that a `!` typed behind it cannot land on a bystander."""
        banner = self._banner
        if banner and banner.alert.client:
            self._navigator.select_client(banner.alert.client)
        elif banner:
            self._navigator.show("alerts")
            self._navigator.table.cursor.seek(banner.alert.key)
        else:
            self._navigator.show("alerts")
            self._navigator.table.cursor.seek(None)
            self._navigator.table.cursor.deselect()
            raise Refused("there is no open alert; these are the latest")

    def _acknowledge_rows(self) -> None:
        self._confirm([forms.acknowledge(row) for row in self._navigator.chosen()])

    def _acknowledge_banner(self) -> None:
        if not (banner := self._banner):
            raise Refused("there is no open alert")
        self._confirm([forms.acknowledge(banner.alert, with_its_kind=banner.alike > 1)])
