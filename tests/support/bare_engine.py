"""The engine by itself, with every event kept."""

from mock_exchange.config import reader
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import code_of, read_series
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.quoting import QuoteSide, QuoteTerms, QuoteUpdate
from tests.support.peers import CALL
from tests.support.venue import CONFIG, START


class BareEngine(Engine):
    def __init__(self, config=CONFIG):
        self.events = []
        super().__init__(State(), self.events.append)
        self.advance(START)
        self.start(reader.parse(config))

    def order(
        self, name, side, size, price=100, *, client="ALDR-Q1", efid=None, tif="day", series=CALL, **asked
    ):
        """`asked` are its instructions. Returns the events that it caused."""
        before, instructions = len(self.events), Instructions(**asked) if asked else None
        underlying = read_series(series).underlying
        order = Order(
            client,
            name,
            efid or client[:4],
            series,
            underlying,
            side,
            price,
            size,
            tif,
            instructions=instructions,
        )
        self.submit(order)
        return self.events[before:]

    def quotes(self, name, *sides, client="ALDR-Q1", **terms):
        """An entry for each side, given as its side, price and size. Returns the `Quoted` event."""
        before = len(self.events)
        updates = [
            QuoteUpdate(
                name, client[:4], CALL, read_series(CALL), [QuoteSide(side, f"{price / 100:.2f}", str(size))]
            )
            for side, price, size in sides
        ]
        self.quote(client, name, updates, terms=QuoteTerms(**terms))
        return self.events[before]

    def open(self):
        return {order.id: order.open for order in self.state.resting.values()}

    @property
    def last_code(self):
        return code_of(self.events[-1].reason)
