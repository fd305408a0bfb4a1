"""Market data on the line protocol. None of it has a `seq`."""

from typing import Any

from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.engine.records.terms import Denied, read_series
from mock_exchange.gateways.cmi import messages
from mock_exchange.gateways.market_data import updates


def request(message: messages.Subscribe) -> updates.Request:
    series, underlyings = (
        [named] if isinstance(named, str) else named or [] for named in (message.series, message.underlying)
    )
    updates.check_size(len(series) + len(underlyings))
    if not (series or underlyings):
        raise Denied("bad-message", "a subscription needs a `series` or an `underlying`")
    return updates.Request(
        message.id,
        tuple(map(read_series, series)),
        tuple(underlyings),
        1 if message.depth == "top" else updates.FULL_DEPTH if message.depth == "full" else message.depth,
        trades=message.trades,
        updates=message.updates,
    )


def fields(request: updates.Request, update: updates.Update) -> dict[str, Any]:
    match update:
        case updates.BookChanges(series, changes):
            bids, asks = (
                _levels(tuple((each.price, each.size) for each in changes if each.side == side))
                for side in ("buy", "sell")
            )
            return {"type": "book", "id": request.id, "series": series, "bids": bids, "asks": asks}
        case updates.Trade():
            return {"type": "trade", "id": request.id, "series": update.series, **_trade(update)}
        case updates.BrokenTrade(trade, price):
            kind = "trade_adjusted" if price else "trade_busted"
            prices = {"price": dollars(price or trade.price), "old_price": dollars(trade.price)}
            return fields(request, trade) | {"type": kind, **prices}
        case updates.Snapshot(series, bid_levels, ask_levels, last):
            book = {"bids": _levels(bid_levels), "asks": _levels(ask_levels), "last": last and _trade(last)}
            return {"type": "snapshot", "id": request.id, "series": series, **book}
        case updates.SnapshotsEnded(books):
            return {"type": "snapshot_end", "id": request.id, "books": books}
        case updates.TradingStatus(underlying, halted):
            return {"type": "trading_status", "id": request.id, "underlying": underlying, "halted": halted}
        case updates.ListedSeries(listed, total, is_last):
            symbols = [each.symbol for each in listed]
            return {"type": "listings", "id": request.id, "series": symbols, "total": total, "last": is_last}


def _levels(levels: updates.Levels) -> list[tuple[str, int]]:
    return [(dollars(price), size) for price, size in levels]


def _trade(trade: updates.Trade) -> dict[str, Any]:
    return {
        "price": dollars(trade.price),
        "quantity": trade.quantity,
        "aggressor": trade.aggressor,
        "time": to_datetime(trade.time),
    }
