from msgspec.structs import astuple, replace

from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.market.day_prices import NO_PRICES
from mock_exchange.engine.records.activity import NO_COST, Activity, Mark, Totals
from mock_exchange.engine.records.bins import orders_in
from mock_exchange.journal import snapshot


def fingerprint(state, now=None):
    """All that a snapshot holds, and the indexes that are rebuilt from it."""
    state.now = now or state.now
    return {
        "seq": state.seq,
        "saved": list(snapshot.capture(state)),
        "queues": {
            (series, side): queue
            for series in state.resting.books
            for side in ("buy", "sell")
            if (queue := list(state.resting.queue(series, side)))
        },
        "accounts": {
            client: (
                dict(a.orders),
                (a.order_count, a.quote_count),
                {key: (dict(b.orders), b.is_cancelled or (b.size, b.premium)) for key, b in a.bins.items()},
                [removal.left for removal in a.sweeps],
            )
            for client, a in state.accounts.items()
        },
        "net contracts": {efid: net for efid, net in state.ledger.net_contracts.items() if net},
        "expiries": {order.number for order in orders_in(state.resting.expiries.due_by(LARGEST))},
        "gauges": [list(control.gauges(state.now)) for control in state.controls],
    }


def as_in_format_2(state):
    """Its snapshots had no day's prices or losses, nor how an order ended or when a drop copy left."""
    state.resting.tapes = {
        series: replace(tape, prices=NO_PRICES) for series, tape in state.resting.tapes.items()
    }
    for account in state.accounts.values():
        account.status.away_since = account.status.blocked_rejects = 0
        account.status.stale = [replace(fill, before=NO_COST) for fill in account.status.stale]
        activity = account.status.activity
        marks = [Mark(mark.time, Totals(*mark.totals[:4])) for mark in activity.marks]
        account.status.activity = Activity(*astuple(activity)[:7], marks, activity.next_mark)
        for at, order in enumerate(list(account.finished)):
            account.finished[at] = replace(order, ending=None)
    return state
