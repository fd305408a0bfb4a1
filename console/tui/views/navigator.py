"""Which view is showing, how the operator got there, and what is selected in it."""

from typing import Any

from console.tui.poller import Poller
from console.tui.views.book import ChainView
from console.tui.views.clients import ClientsView
from console.tui.views.errors import ErrorsView
from console.tui.views.events import EventsView
from console.tui.views.firms import FirmsView
from console.tui.views.incidents import IncidentsView
from console.tui.views.messages import MessagesView
from console.tui.views.resting import OrdersView, QuotesView
from console.tui.views.risk import RiskView
from console.tui.views.trades import TradesView
from console.tui.views.venue import VenueView
from console.tui.views.view import View
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs

# In the order of their tabs. Each gets its tab, and its line in the help and the palette, from being here.
VIEWS = (
    ClientsView,
    OrdersView,
    QuotesView,
    ChainView,
    RiskView,
    EventsView,
    FirmsView,
    TradesView,
    IncidentsView,
    VenueView,
)


class Navigator:
    def __init__(self, poller: Poller) -> None:
        self.messages = MessagesView(poller)
        views = (*(kind(poller) for kind in VIEWS), self.messages, ErrorsView(poller))
        self.views = {str(view.name): view for view in views}
        self.paused = False
        self._poller = poller
        self._trail: list[View] = []  # Esc retraces it
        self.show("clients")

    @property
    def view(self) -> View:
        return self._trail[-1]

    @property
    def table(self) -> LiveTable[Any]:
        return self.view.table

    @property
    def clients(self) -> ClientsView:
        view = self.views["clients"]
        assert isinstance(view, ClientsView)
        return view

    @property
    def chain(self) -> ChainView:
        view = self.views["book"]
        assert isinstance(view, ChainView)
        return view

    @property
    def tab(self) -> str:
        """The tab to highlight. A view with no tab uses that of the view that it was reached from."""
        return next(str(view.name) for view in reversed(self._trail) if view.key)

    def selected(self) -> Any:
        """The row that a key acts on. Raises `Refused` if that is in any doubt."""
        cursor = self.table.cursor
        if cursor.outdated and not self._poller.stale:
            raise Refused("the rows were still loading, so nothing was done")
        if cursor.row is not None:
            return cursor.row
        if cursor.vanished and cursor.page.rows:
            raise Refused(f"{cursor.why_no_row}, so nothing was done; choose another with ↑ or ↓")
        raise Refused("no row is selected")

    def chosen(self) -> list[Any]:
        """The marked rows or, if there are none, the selected one."""
        return list(self.table.marked.values()) or [self.selected()]

    def targets(self) -> list[Any]:
        """What a change applies to. Among a client's messages, that is the client."""
        return [self.messages.client] if self.view is self.messages else self.chosen()

    def show(self, name: str, verb: verbs.TableVerb[Any] | None = None, *, deeper: bool = False) -> None:
        """Switch to a view, narrowed to what `verb` lists. Esc returns from one shown `deeper`.

        Any other move forgets the marked rows.
        """
        view = self.views[name]
        view.narrow(verb)
        if not view.key:  # it has no tab, so it stands under the view that it was reached from
            self._trail, deeper = [each for each in self._trail if each is not view], True
            view.table.marked.clear()
        if not deeper:
            for table in (table for each in self.views.values() for table in each.tables):
                table.marked.clear()
        self._go([*self._trail, view] if deeper else [view])

    def select_client(self, client: str) -> None:
        self.show("clients")
        self.table.cursor.seek(client)

    def select_series(self, series: str, *, deeper: bool = False) -> None:
        self.show("book", deeper=deeper)
        self.chain.seek(series)

    @property
    def can_go_back(self) -> bool:
        table, query = self.table, self.table.cursor.query
        return bool(table.marked or query.filter or query.trouble_only or self._trail[1:])

    def back(self) -> None:
        """Undo the last narrowing: the marks, then a filter, then a drill-in, then a scope."""
        query = self.table.cursor.query
        if self.table.marked:
            self.table.marked.clear()
        elif query.filter or query.trouble_only:
            self.table.cursor.refine(filter="", trouble_only=False)
        elif len(self._trail) > 1:
            self._go(self._trail[:-1])
        else:
            self.view.narrow(None)

    def _go(self, trail: list[View]) -> None:
        self._trail = trail
        for view in self.views.values():
            view.display = view is self.view
        for table in self.view.tables:
            table.cursor.outdated = True
