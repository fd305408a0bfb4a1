"""The actions that change the exchange. Each opens a confirmation on the selected row, or the marked ones."""

from collections.abc import Callable, Sequence
from typing import Any

from console.tui.actions.keymap import AT_A_FIRM, IN_A_DEMO, Action
from console.tui.dialogs import forms
from console.tui.dialogs.confirm import Confirm
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.form import Form
from console.tui.poller import Poller
from console.tui.tasks import Tasks
from console.tui.views.navigator import Navigator
from console.tui.widgets.notice import Notice
from mock_exchange.basics.errors import Refused, Unreachable
from mock_exchange.control import verbs
from mock_exchange.control.answers.status import Names

# The tables whose rows can name an EFID: `dialogs.parties` says how.
_NAMING = (
    *("clients", "messages", "orders", "quotes", "blocks", "limits"),
    *("events", "firms", "trades", "positions", "incidents", "alerts", "by-loss"),
)


class Changing:
    def __init__(
        self, navigator: Navigator, poller: Poller, notice: Notice, tasks: Tasks, open_dialog: Opener
    ) -> None:
        self._navigator = navigator
        self._poller = poller
        self._notice = notice
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        change = self._change
        # fmt: off
        return [
            change("!", verbs.Kill, "Stop an EFID or its firm: kill and block",
                   forms.stop, _NAMING, footer=1, name="stop"),
            change("K", verbs.Kill, "Kill Switch: cancel what an EFID has resting",
                   forms.kill, _NAMING, footer=2),
            change("B", verbs.Block, "Block new orders of an EFID or a firm",
                   forms.block, _NAMING, footer=5),
            change("U", verbs.Unblock, "Unblock an EFID or a firm",
                   forms.unblock, _NAMING, footer=4),
            change("Q", verbs.RequestUnblock, "Ask the Trade Desk to lift a block",
                   forms.request_unblock, _NAMING, footer=4, title="ask the desk", only=AT_A_FIRM),
            change("U", verbs.Resume, "Resume trading in a halted underlying",
                   forms.resume, ("halts", "market"), footer=4),
            change("H", verbs.Halt, "Halt trading in an underlying, or in all",
                   forms.halt, ("chain", "market"), footer=4),
            change("C", verbs.Cancel, "Cancel the selected order",
                   forms.cancel, ("orders",), footer=1),
            change("R", verbs.Reset, "Reset Risk Monitor trips and duplicate protection",
                   forms.reset, ("clients", "firms", "blocks", "limits"), footer=7),
            change("L", verbs.Limit, "Change or remove a limit",
                   forms.limit, ("limits",), footer=2),
            change("E", verbs.Engage, "Engage the Risk Monitor by hand",
                   forms.engage, ("clients", "firms", "limits"), footer=12),
            change("O", verbs.Logoff, "Log off a client, or all of a server's clients",
                   forms.logoff, ("clients", "servers"), footer=13, title="log off"),
            Action("ping", ("P",), "Measure a client's round trip", self._ping, 13,
                   on=("clients",), verb=verbs.Ping),
            change("S", verbs.Set, "Change a client's settings",
                   forms.setting, ("clients",)),
            Action("end-day", (), "End the trading day", lambda: self.confirm([forms.end_day()]),
                   verb=verbs.EndDay),
            Action("reload", ("ctrl+r",), "Read the configuration file again",
                   lambda: self.confirm([forms.reload()]), verb=verbs.Reload),
        ]
        # fmt: on

    def simulations(self) -> list[Action]:
        # fmt: off
        return [
            self._change("D", verbs.Fault, "Disconnect: simulate a fault on a client's link, or a server's",
                         forms.fault, ("clients", "servers"), footer=1, title="disconnect"),
            self._change("M", verbs.Misbehave, "Make a simulated firm misbehave",
                         forms.misbehave, ("clients", "limits"), footer=6, only=IN_A_DEMO),
        ]
        # fmt: on

    def confirm(self, chosen: Sequence[Form]) -> None:
        table = self._navigator.table

        def closed(confirmed: list[verbs.Action]) -> None:
            if confirmed:
                table.marked.clear()
                self._tasks.attempt(lambda: self.send(confirmed))
            else:
                self._notice.tell("Nothing was done.")

        self._refuse_if_stale()
        self._open(Confirm(chosen, self._poller, closed))

    async def send(self, confirmed: Sequence[verbs.Action]) -> None:
        self._refuse_if_stale()
        if confirmed[0].waits:
            await self._tasks.unless_slow(self._send(confirmed), "Waiting for the answer…")
        else:
            await self._send(confirmed)

    async def _ping(self) -> None:
        await self.send([verbs.Ping(client=row.id) for row in self._navigator.chosen()])

    async def _send(self, confirmed: Sequence[verbs.Action]) -> None:
        """Send each confirmed verb. If one is refused, the others are still sent."""
        outcomes, refusals = [], []
        for verb in confirmed:
            try:
                outcomes.append(await self._poller.ask(verb))
            except Refused as refusal:
                refusals.append(str(refusal))
            except Unreachable as error:
                raise Refused(f"{error}; look in Events to see whether the {verb.name} was done") from None
        self._poller.forget_names()
        done = " ".join(outcome.text for outcome in outcomes)
        if refusals:
            raise Refused("; ".join(refusals) + f". The rest was done: {done}" * bool(done))
        (self._notice.done if outcomes[0].done else self._notice.tell)(done)

    def _change(
        self,
        key: str,
        verb: type[verbs.Action],
        text: str,
        form: Callable[[Any, Names], Form],
        on: tuple[str, ...],
        name: str = "",
        **more: Any,
    ) -> Action:
        def run() -> None:
            self.confirm([form(row, self._poller.names) for row in self._navigator.targets()])

        return Action(name or verb.name, (key,), text, run, on=on, verb=verb, **more)

    def _refuse_if_stale(self) -> None:
        if self._poller.stale:
            raise Refused(f"nothing can be changed while the screen is stale: {self._poller.stale}")
