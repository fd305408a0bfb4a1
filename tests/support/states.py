from collections import Counter

from mock_exchange.journal import snapshot


def fingerprint(state, now=None):
    """All that a snapshot holds, and the indexes that are rebuilt from it."""
    state.now = now or state.now
    return {
        "seq": state.seq,
        "saved": list(snapshot.capture(state)),
        "queues": {
            series: [list(book.bids.all_within(None)), list(book.asks.all_within(None))]
            for series, book in state.books.items()
        },
        "accounts": {
            client: (dict(a.orders), dict(a.quotes), +Counter(a.kinds))
            for client, a in state.accounts.items()
        },
        "by efid": +Counter(state.resting_by_efid),
        "net contracts": {efid: net for efid, net in state.ledger.net_contracts.items() if net},
        "expiries": list(state.expiries),
        "gauges": [list(control.gauges(state.now)) for control in state.controls],
    }
