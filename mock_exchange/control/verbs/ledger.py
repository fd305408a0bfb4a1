"""Looking at the latest trades, and at the positions that today's have left."""

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Annotated, Any

from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.listing import ROWS_A_SLICE, RowTable, sliced_sort, slices
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.trading_views import PositionRow, TapeRow
from mock_exchange.control.verb import Argument, OnlyClient, OnlyEfid, OnlyUnderlying, Since
from mock_exchange.control.verbs.listings import Listed
from mock_exchange.control.verbs.market import typed_series
from mock_exchange.control.views import Page, R
from mock_exchange.engine.ledger import Position, Trade
from mock_exchange.engine.terms import read_series

_ITEMS_A_SLICE = 8 * ROWS_A_SLICE


class OfTrading(Listed[R], kw_only=True, frozen=True):
    firm: Annotated[str | None, Argument("only this firm's", "FIRM")] = None
    efid: OnlyEfid = None
    underlying: OnlyUnderlying = None
    series: Annotated[str | None, Argument("only in this series", "SERIES")] = None

    def wanted_efids(self, session: OperatorSession) -> set[str] | None:
        """None if any will do, even one that is no longer configured."""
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
            (not series or symbol == series)
            and (not underlying or read_series(symbol).underlying == underlying)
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
        trades: dict[str, Trade] = {}
        async for part in slices(list(session.source.state.ledger.trades), _ITEMS_A_SLICE):
            trades |= {
                str(trade.number): trade
                for trade in part
                if trade.time >= since
                and (efids is None or trade.buyer in efids or trade.seller in efids)
                and client in (None, trade.buying_client, trade.selling_client)
                and in_series(trade.series)
            }
        return RowTable(
            TapeRow, trades, lambda trade: _tape_row(trade, visible), also=_title, ordered_by="number"
        )


class Positions(OfTrading[PositionRow], kw_only=True, frozen=True):
    """List today's net positions, by EFID and series."""

    name = "positions"
    reply = Page[PositionRow]

    async def gather(self, session: OperatorSession) -> RowTable[PositionRow]:
        efids, in_series = self.wanted_efids(session), self.wanted_series(session)
        state = session.source.state

        def row(position: Position) -> PositionRow:
            firm = state.firm_of.get(position.efid)
            return _position_row(position, firm.name if firm else None)

        return _PositionTable(
            state.ledger.positions,
            lambda position: (efids is None or position.efid in efids) and in_series(position.series),
            row,
        )


class _PositionTable(RowTable[PositionRow]):
    """There may be millions, so they are narrowed and put in order only when a listing is redone."""

    def __init__(
        self,
        positions: dict[tuple[str, str], Position],
        wanted: Callable[[Position], bool],
        make_row: Callable[[Position], PositionRow],
    ) -> None:
        super().__init__(PositionRow, {}, make_row, trouble=lambda row: row.net != 0, also=_title)
        self._positions = positions
        self._wanted = wanted

    def __len__(self) -> int:
        return len(self._positions)

    async def identities(self) -> list[Hashable]:
        return [_key(each) async for part in slices(await self._in_order()) for each in part]

    async def items(self) -> list[PositionRow]:
        parts = slices(await self._in_order(), ROWS_A_SLICE)
        return [self._make_row(each) async for part in parts for each in part]

    def row(self, identity: Any) -> PositionRow | None:
        efid, _, series = identity.partition("/")
        position = self._positions.get((efid, series))
        return self._make_row(position) if position else None

    async def _in_order(self) -> list[Position]:
        parts = slices(list(self._positions.values()))
        wanted = [each async for part in parts for each in filter(self._wanted, part)]
        return await sliced_sort(wanted, attrgetter("efid", "series"))


def _key(position: Position) -> str:
    return f"{position.efid}/{position.series}"


def _title(row: TapeRow | PositionRow) -> str:
    return read_series(row.series).title


def _tape_row(trade: Trade, visible: set[str] | None) -> TapeRow:
    sees_buyer, sees_seller = (visible is None or efid in visible for efid in (trade.buyer, trade.seller))
    premium = trade.price * trade.quantity
    return TapeRow(
        key=str(trade.number),
        number=trade.number,
        time=to_datetime(trade.time),
        series=trade.series,
        underlying=read_series(trade.series).underlying,
        price=dollars(trade.price),
        quantity=trade.quantity,
        notional=dollars(premium),
        premium=premium,
        aggressor=trade.aggressor,
        buyer=trade.buyer if sees_buyer else None,
        seller=trade.seller if sees_seller else None,
        buying_client=trade.buying_client if sees_buyer else None,
        selling_client=trade.selling_client if sees_seller else None,
    )


def _position_row(position: Position, firm: str | None) -> PositionRow:
    premium = position.paid + position.received
    return PositionRow(
        key=_key(position),
        firm=firm,
        efid=position.efid,
        series=position.series,
        underlying=read_series(position.series).underlying,
        net=position.bought - position.sold,
        bought=position.bought,
        sold=position.sold,
        notional=dollars(premium),
        premium=premium,
        net_premium=position.received - position.paid,
    )
