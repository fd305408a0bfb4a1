"""Verbs that list things: what they have in common, and the lists of resting interest."""

from msgspec.structs import replace

from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.listing import WindowedListing
from mock_exchange.control.tables.resting import OrderTable, QuoteTable
from mock_exchange.control.tables.table import Table
from mock_exchange.control.verb import OnlyClient, OnlyEfid, OnlyUnderlying, Verb
from mock_exchange.control.views import OrderRow, Page, R, Window

_EVERYTHING = Window()


class Listed(Verb[Page[R]], kw_only=True, frozen=True):
    may_take_long = True

    window: Window = _EVERYTHING

    def table(self, session: OperatorSession) -> Table[R]:
        raise NotImplementedError

    async def gather(self, session: OperatorSession) -> Table[R]:
        """Override this instead of `table`, if making the table is itself work to be done in turns."""
        return self.table(session)

    async def answer(self, session: OperatorSession) -> Page[R]:
        listing = session.listings.setdefault(self.name, WindowedListing())
        # A replay that seeks has a new state, a reload a new file, and an operator's role can change.
        state = session.source.state
        narrowing = (replace(self, window=_EVERYTHING), id(state), state.file, session.identity)
        table = await self.gather(session)
        return await listing.page(table, self.window, narrowing, send=session.send_rows)


class Orders(Listed[OrderRow], kw_only=True, frozen=True):
    """List resting orders."""

    name = "orders"
    reply = Page[OrderRow]

    client: OnlyClient = None
    efid: OnlyEfid = None
    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> OrderTable:
        accounts = [session.account(self.client)] if self.client else list(session.accounts().values())
        kind = QuoteTable if isinstance(self, Quotes) else OrderTable
        return kind(
            session.source.state,
            accounts,
            self.efid and session.efid(self.efid),
            session.underlying(self.underlying),
        )


class Quotes(Orders, kw_only=True, frozen=True):
    """List resting quotes, a row for each side."""

    name = "quotes"
