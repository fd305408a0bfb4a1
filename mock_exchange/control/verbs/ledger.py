"""Looking at the latest trades, and at the positions that today's have left."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Annotated

from mock_exchange.basics.money import whole_dollars
from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.answers.paging import Page, R
from mock_exchange.control.answers.trading import PositionRow, TapeRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.chunks import Chunk
from mock_exchange.control.tables.symbol_words import title
from mock_exchange.control.tables.table import Column, Group, RowTable, Table, cell_order, row_text, same
from mock_exchange.control.tables.turns import slices
from mock_exchange.control.verb import Argument, OnlyClient, OnlyEfid, OnlyUnderlying, Since
from mock_exchange.control.verbs.market import typed_series
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.market.breaks import BUSTED
from mock_exchange.engine.market.ledger import Position, Trade
from mock_exchange.engine.records.terms import underlying_of
from mock_exchange.engine.state import State


class OfTrading(TableVerb[R], kw_only=True, frozen=True):
    firm: Annotated[str | None, Argument("only this firm's", "FIRM")] = None
    efid: OnlyEfid = None
    underlying: OnlyUnderlying = None
    series: Annotated[str | None, Argument("only in this series", "SERIES")] = None

    def wanted_efids(self, session: OperatorSession) -> set[str] | None:
        """The EFIDs to list, or None for all of them, including any that is no longer configured."""
        if not (self.efid or self.firm or session.identity.role == "firm"):
            return None
        efids = set(session.efids())
        if self.firm:
            efids &= set(session.source.state.firms[session.firm(self.firm)].efids)
        return efids & {session.efid(self.efid)} if self.efid else efids

    def wanted_series(self, session: OperatorSession) -> Callable[[str], bool]:
        underlying = session.underlying(self.underlying)
        series = self.series and typed_series(session, self.series).symbol
        return lambda symbol: (
            (not series or symbol == series) and (not underlying or underlying_of(symbol) == underlying)
        )


class Trades(OfTrading[TapeRow], kw_only=True, frozen=True):
    """List the latest trades, oldest first."""

    name = "trades"
    reply = Page[TapeRow]

    client: OnlyClient = None
    since: Since = None

    async def gather(self, session: OperatorSession) -> RowTable[TapeRow]:
        efids, in_series = self.wanted_efids(session), self.wanted_series(session)
        client = session.account(self.client).client.id if self.client else None
        since, _ = read_period(self.since, None, session.source.now)
        visible = set(session.efids()) if session.identity.role == "firm" else None
        breaks = session.source.state.breaks
        trades: dict[str, Trade] = {}
        async for part in slices(list(session.source.state.ledger.trades)):
            trades |= {
                str(trade.number): trade
                for trade in part
                if trade.time >= since
                and (efids is None or trade.buyer in efids or trade.seller in efids)
                and client in (None, trade.buying_client, trade.selling_client)
                and in_series(trade.series)
            }
        return RowTable(
            TapeRow,
            trades,
            lambda trade: _tape_row(trade, breaks.price_of(trade.number, trade.price), visible),
            trouble=lambda row: row.status != "stands",
            also=lambda row: title(row.series),
            ordered_by="number",
        )


class Positions(OfTrading[PositionRow], kw_only=True, frozen=True):
    """List today's net positions, by EFID and series."""

    name = "positions"
    reply = Page[PositionRow]

    client: Annotated[str | None, Argument("only the positions of this client's EFID", "CLIENT")] = None

    def table(self, session: OperatorSession) -> "_PositionTable":
        efids, in_series = self.wanted_efids(session), self.wanted_series(session)
        if self.client:
            own = {session.account(self.client).client.efid}
            efids = own if efids is None else own.intersection(efids)
        return _PositionTable(
            session.source.state,
            lambda position: (efids is None or position.efid in efids) and in_series(position.series),
        )


def _key(position: Position) -> str:
    return f"{position.efid}/{position.series}"


class _PositionTable(Table[PositionRow]):
    """Positions are sorted and filtered in segments, since there may be millions."""

    row_type = PositionRow
    segment_size = 512
    ordered_by = "key"
    is_lasting = True
    identify = member_key = staticmethod(_key)

    def __init__(self, state: State, wanted: Callable[[Position], bool]) -> None:
        self._state = state
        self._wanted = wanted
        self._midpoint = cache(state.national.midpoint)  # so that a sort does not see the market move

    def __len__(self) -> int:
        return len(self._state.ledger.positions)

    def groups(self) -> Iterator[Group]:
        self._midpoint.cache_clear()
        yield [self._state.ledger.positions]

    def wanted(self, members: Chunk) -> Chunk:
        return tuple(filter(self._wanted, members))

    def stamp(self, members: Sequence[Position]) -> object:
        return [self._state.firm_of]  # in a list, so that it is compared by identity first

    def row(self, item: Position) -> PositionRow | None:
        position = self._state.ledger.positions.get((item.efid, item.series))
        return self._row(position) if position else None

    def column(self, field: str) -> Column:
        if field == "firm":
            return Column(attrgetter("efid"), self._firm, lambda efid: cell_order(self._firm(efid)))
        if field == "pnl":  # it changes when the position does not
            cell = cache(lambda position: self._row(position).pnl)
            return Column(same, cell, lambda position: cell_order(cell(position)))
        return _POSITION_COLUMNS.get(field) or Column(attrgetter(field))

    def texts(self, word: str) -> Mapping[str, Column]:
        return {"row": Column(lambda position: row_text(self._row(position), title(position.series)))}

    def trouble(self) -> Column:
        return Column(lambda position: position.bought != position.sold)

    def _firm(self, efid: str) -> str | None:
        firm = self._state.firm_of.get(efid)
        return firm.name if firm else None

    def _row(self, position: Position) -> PositionRow:
        return _position_row(position, self._firm(position.efid), self._midpoint(position.series))


_POSITION_COLUMNS = {  # those that are not simply the position's field of that name
    "key": Column(_key),
    "underlying": Column(lambda position: underlying_of(position.series)),
    "net": Column(lambda position: position.bought - position.sold),
    "notional": Column(lambda position: position.paid + position.received, dollars),
    "premium": Column(lambda position: position.paid + position.received),
    "net_premium": Column(lambda position: position.received - position.paid),
}


def _tape_row(trade: Trade, price: int, visible: set[str] | None) -> TapeRow:
    sees_buyer, sees_seller = (visible is None or efid in visible for efid in (trade.buyer, trade.seller))
    premium = price * trade.quantity
    return TapeRow(
        key=str(trade.number),
        number=trade.number,
        time=to_datetime(trade.time),
        series=trade.series,
        underlying=underlying_of(trade.series),
        price=dollars(price or trade.price),
        quantity=trade.quantity,
        notional=dollars(premium),
        premium=premium,
        aggressor=trade.aggressor,
        buyer=trade.buyer if sees_buyer else None,
        seller=trade.seller if sees_seller else None,
        buying_client=trade.buying_client if sees_buyer else None,
        selling_client=trade.selling_client if sees_seller else None,
        bid=dollars(trade.bid) if trade.bid else None,
        ask=dollars(trade.ask) if trade.ask else None,
        status="busted" if price == BUSTED else "stands" if price == trade.price else "adjusted",
        original_price=None if price in (BUSTED, trade.price) else dollars(trade.price),
    )


def _position_row(position: Position, firm: str | None, midpoint: float | None) -> PositionRow:
    premium, profit = position.paid + position.received, position.profit(midpoint)
    return PositionRow(
        key=_key(position),
        firm=firm,
        efid=position.efid,
        series=position.series,
        underlying=underlying_of(position.series),
        net=position.bought - position.sold,
        bought=position.bought,
        sold=position.sold,
        notional=dollars(premium),
        premium=premium,
        net_premium=position.received - position.paid,
        pnl=None if profit is None else whole_dollars(profit),
    )
