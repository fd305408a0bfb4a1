"""The load driver for BOE: the same requotes as FIX's, as ready-made Quote Updates."""

import threading
from contextlib import contextmanager

from mock_exchange.config import reader
from mock_exchange.engine.market.listings import Listings
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.quotes import MAX_ENTRIES
from tests.benchmarks import workload
from tests.benchmarks.driver import IN_FLIGHT, Driver

QUOTED = layouts.QUOTE_UPDATE_ACK.write(entries=[{}] * MAX_ENTRIES)[:6]
QUOTE_CANCELLED = layouts.QUOTE_CANCELLED.write()[:6]
PURGED = layouts.PURGE_ACK.write()[:6]
PORTS = {"MAKR-BQ1": "quoting", "MAKR-BP1": "purge"}


def venue_config(series):
    """The usual venue, with these series listed so that they have ids, and BOE ports for the maker."""
    expiries = [f"2049-{month:02}-17" for month in range(1, 11)]
    listing = (
        "[[listings]]\nunderlying = '{}'\nexpiries = {}\nstrikes = {{ from = 400, to = 645, step = 5 }}\n"
    )
    port = "[[clients]]\nid = '{}'\nfirm = 'MAKR'\napi = 'boe'\nefid = 'MAKR'\nport_kind = '{}'\n"
    port += "session_id = 'MAKR'\nsession_sub_id = '{}'\n"
    return (
        workload.venue_config()
        + "".join(listing.format(root, expiries) for root in dict.fromkeys(each[:-15] for each in series))
        + "".join(port.format(client, kind, client[-3:]) for client, kind in PORTS.items())
    )


def ids_in(config):
    listings = Listings()
    listings.update(reader.parse(config), listings.allotted.as_of)
    return {series.symbol: listings.id_of(series) for series in listings.series()}


def quote_updates(series, ids, shift):
    """An entry is one side, so a message holds half as many series as a MassQuote."""
    entries = [
        {"QuoteSymbol": ids[symbol], "Side": side, "Price": 100 * price, "OrderQty": size}
        for number, symbol in enumerate(series)
        for side, (price, size) in zip("12", workload.two_sided(number, shift), strict=True)
    ]
    terms = {"ClearingAccount": "0001", "SendTime": 1, "PostingInstruction": "P"}
    return [
        layouts.QUOTE_UPDATE_SHORT.write(
            entries=entries[at : at + MAX_ENTRIES], QuoteUpdateID=f"{shift}-{at}", **terms
        )
        for at in range(0, len(entries), MAX_ENTRIES)
    ]


class BoeDriver(Driver):
    def __init__(self, link, ids):
        super().__init__(link, "", "")
        self.ids = ids
        self.sending = threading.Lock()

    def send(self, layout, **fields):
        with self.sending:
            self.link.sendall(layout.write(**fields))

    def quote(self, series, shift=0):
        return self.requote(quote_updates(series, self.ids, shift))

    def requote(self, messages):
        with self.sending:
            return self.flood(messages, QUOTED, 2 * IN_FLIGHT // 10)  # as many series in flight as FIX has


@contextmanager
def logged_in(live, client, ids=None):
    """A thread keeps the session alive while other things are measured."""
    driver, done = BoeDriver(live.pipe(live.ports["boe"]).socket, ids), threading.Event()
    driver.send(layouts.LOGIN_REQUEST, SessionId="MAKR", SessionSubId=client[-3:], ReplayInstruction="S")
    while not driver.count(layouts.REPLAY_COMPLETE.write()[:6]):
        pass

    def beat():
        while not done.wait(1):
            driver.send(layouts.CLIENT_HEARTBEAT)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield driver
    finally:
        done.set()
        heart.join()
