"""What the views have in common: tables fed by the exchange, and details of the selected row."""

from collections.abc import Awaitable, Callable
from typing import Any, ClassVar

from msgspec.structs import replace
from textual.widget import Widget

from console.tui.poller import Poller
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.paging import Page, Window
from mock_exchange.control.answers.status import VenueStatus

_NARROWERS = ("firm", "client", "efid", "underlying", "series", "kind", "since")


class View(Widget):
    """The base class of the console's tabs. A view's name is also that of the action that shows it."""

    key: ClassVar[str] = ""  # none for a view that is reached from another
    summary: ClassVar[str] = ""  # for the help
    ticker: ClassVar[bool] = True  # whether the latest events run beneath it
    tables: list[LiveTable[Any]]

    def __init__(self, poller: Poller, name: str) -> None:
        super().__init__(name=name)
        self.poller = poller
        self._detailed: object = None

    @property
    def table(self) -> LiveTable[Any]:
        """The table that has the cursor."""
        return next(table for table in self.tables if table.active)

    @property
    def outdated(self) -> bool:
        """Whether any rows are not yet those that the operator has asked for."""
        return any(table.cursor.outdated for table in self.tables if table.display)

    def activate(self, chosen: LiveTable[Any]) -> None:
        for table in self.tables:
            table.active = table is chosen
            table.redraw()

    def rows_of(self, verb: verbs.TableVerb[Any]) -> Callable[[Window], Awaitable[Page[Any]]]:
        return lambda window: self.poller.ask(replace(verb, window=window))

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        """List what `verb` lists, such as one client's orders, or everything again."""

    def rescope(self, table: LiveTable[Any], verb: verbs.TableVerb[Any]) -> None:
        scope = " ".join(filter(None, (getattr(verb, name, None) for name in _NARROWERS)))
        table.source = self.rows_of(verb)
        if scope != table.scope:
            table.scope = scope
            table.cursor.refine()

    async def load(self, status: VenueStatus, *, paused: bool) -> None:
        """While paused, fetch only what the operator has moved to."""
        for table in self.tables:
            if table.display and (table.cursor.outdated or not paused):
                await table.load()
        row = self.table.cursor.row
        if row is not self._detailed or not paused:
            self._detailed = row
            await self.load_details(row)

    async def load_details(self, row: Any) -> None:
        """Fill the panels for the selected row, or for None."""

    def on_resize(self) -> None:
        # By its own size and not the terminal's, so that a panel can be docked beside it.
        self.set_class(self.size.width < 70, "-phone")
        self.set_class(self.size.width < 110, "-narrow")
        self.set_class(self.size.width >= 180, "-vast")
        self.set_class(self.size.height < 28, "-short")
        self.set_class(self.size.height >= 42, "-lofty")
