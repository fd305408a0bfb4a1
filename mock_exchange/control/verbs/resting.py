"""The verbs that list resting orders and quotes."""

from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.resting import OrderTable, QuoteTable
from mock_exchange.control.verb import OnlyClient, OnlyEfid, OnlyUnderlying
from mock_exchange.control.verbs.table_verb import TableVerb


class Orders(TableVerb[OrderRow], kw_only=True, frozen=True):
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
