"""One simulated client: it quotes, sends orders, comes back after a logoff, and misbehaves when told to."""

import asyncio
import itertools
import random
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

from mock_exchange.simulation.boe_line import BoeLine
from mock_exchange.simulation.briefing import Address, Option
from mock_exchange.simulation.cast import BotSpec
from mock_exchange.simulation.lines import CmiLine, FixLine, Line, Ticket, TwoSided
from mock_exchange.simulation.market import Market
from mock_exchange.simulation.runaways import MANNERS

BEAT_SECONDS = 0.1
AWAY_SECONDS = 12  # long enough for an operator to see it logged off
RESET_AFTER_SECONDS = 20  # likewise for a trip
RUNAWAY_SECONDS = 300
LONG_N = {"fix": 30, "cmi": 20}  # by gateway
SERIES_A_MESSAGE = 3
OPENING_ORDERS = 24
MAX_OPEN_ORDERS = 45
LINES: dict[str, type[Line]] = {"CMi": CmiLine, "FIX.4.2": FixLine, "FIX.4.4": FixLine, "BOE": BoeLine}
_BYTES_A_QUOTE = 160  # at most, on any protocol
_OPENING_TIFS = ("day", "gtc", "day")
_SIZES = (1, 2, 2, 3, 5, 5, 10, 10, 15, 20)


class Bot:
    def __init__(self, spec: BotSpec, market: Market, seed: int) -> None:
        self.spec = spec
        self._market = market
        self._random = random.Random(f"{seed}/{spec.client}")
        self._choose_options()
        # Ids must not meet those of GTC orders that an earlier run left on the same journal.
        run = f"{int(time.time()) % 16**4:04x}"
        self._ids = (f"{run}-{number}" for number in itertools.count(1))
        self._open: dict[str, Ticket] = {}
        self._line: Line | None = None
        self._reset_at: float | None = None
        self._runaway: Iterator[Ticket] | None = None
        self._runaway_until = 0.0
        self._has_long_n = False
        self._is_returning = False  # it has logged out only to log on again

    async def run(self, latest_address: Callable[[], Address]) -> None:
        kind = LINES[self.spec.protocol]
        tls = _trusting() if kind.gateway in latest_address().tls else None
        await asyncio.sleep(self.spec.waits)
        while True:
            address = latest_address()  # a failover moves the ports
            with suppress(OSError):  # a logon that times out is one
                reader, writer = await asyncio.open_connection(
                    address.host, address.ports[kind.gateway], ssl=tls
                )
                longer = {"n": LONG_N[kind.gateway]} if self._has_long_n else {}
                line = kind(
                    self.spec._replace(heartbeat=self.spec.heartbeat | longer), address, reader, writer
                )
                line.ids = self._market.ids
                opening = asyncio.create_task(self._open_for_business(line))
                try:
                    await line.listen(self._forget)
                finally:
                    self._line = None
                    opening.cancel()
                    writer.close()
            away, self._is_returning = BEAT_SECONDS if self._is_returning else AWAY_SECONDS, False
            await asyncio.sleep(away)

    def beat(self) -> None:
        line, now = self._line, time.monotonic()
        if now >= self._runaway_until:
            self._market.crossers.discard(self.spec.client)
        if line is None:
            return
        if self._options and (self._crosses or self._happens(self.spec.quotes_a_second)):
            self._quote(line, list(itertools.islice(self._rota, SERIES_A_MESSAGE * (1 + self._crosses))))
        if self._happens(self.spec.orders_a_second) and self._traded:
            self._trade(line)
        if self._runaway and now < self._runaway_until:
            self._send(line, next(self._runaway))
        if self._reset_at and now >= self._reset_at:
            self._reset_at = None
            self._reset(line, ("underlying", "efid", "group"))
        line.keep_alive()

    def chain_changed(self, underlying: str) -> None:
        """Called when an underlying's series have come or gone, or its trading has been halted or resumed."""
        if underlying in self.spec.trades:
            self._choose_options()
        if self._line and underlying in self.spec.quotes:
            self._quote(self._line, self._market.trading([underlying]))

    def reset_soon(self) -> None:
        self._reset_at = self._reset_at or time.monotonic() + RESET_AFTER_SECONDS

    def recast(self, spec: BotSpec) -> None:
        self.spec = spec
        self._choose_options()
        if self._line:
            self._quote(self._line, self._options)

    def misbehave(self, how: str, manner: str) -> None:
        chains = (self._market.chains[underlying].options for underlying in self.spec.trades)
        options = list(next(filter(None, chains), ()))
        if how == "runaway" and manner == "crossed":
            self._market.crossers.add(self.spec.client)
            self._runaway_until = time.monotonic() + RUNAWAY_SECONDS
        elif how == "long-heartbeat":
            self._log_on_again(long_n=True)
        elif how == "runaway" and options:
            self._runaway = MANNERS[manner](self._market, options, self._random)
            self._runaway_until = time.monotonic() + RUNAWAY_SECONDS
        elif how == "sweep" and self._line:
            for option in options[:14]:
                limit = self._market.value(option) + 3 * self._market.half_spread(option)
                self._send(self._line, Ticket(option.symbol, "buy", limit, 100, "ioc"))
        elif how == "stop":
            self._runaway = None
            self._market.crossers.discard(self.spec.client)
            if self._line:
                self._reset(self._line, ("duplicate",))
            self._log_on_again(long_n=False)

    @property
    def _crosses(self) -> bool:
        return self.spec.client in self._market.crossers

    def _log_on_again(self, *, long_n: bool) -> None:
        """A heartbeat interval is chosen at logon."""
        if long_n != self._has_long_n and self._line:
            self._line.log_out()
            self._line, self._is_returning = None, True
        self._has_long_n = long_n

    def _choose_options(self) -> None:
        self._traded = self._market.trading(self.spec.trades)
        self._options = self._market.trading(self.spec.quotes)
        self._rota = itertools.cycle(self._random.sample(self._options, len(self._options)))

    async def _open_for_business(self, line: Line) -> None:
        await line.logged_on.wait()
        self._line = line
        self._quote(line, self._options)
        if self.spec.orders_a_second and self._traded:  # some of each kind, so a disconnect shows which stay
            wanted = max(OPENING_ORDERS - len(self._open), 2 * len(_OPENING_TIFS))
            for tif in itertools.islice(itertools.cycle(_OPENING_TIFS), wanted):
                self._send(line, self._passive()._replace(tif=tif))

    def _forget(self, order_id: str) -> None:
        self._open.pop(order_id, None)

    def _happens(self, times_a_second: float) -> bool:
        return self._random.random() < times_a_second * BEAT_SECONDS

    def _quote(self, line: Line, options: list[Option]) -> None:
        quotes = []
        for option in options:
            value, edge = self._market.value(option), round(self._market.half_spread(option) * self.spec.edge)
            sizes = self._random.choices(range(10, 55, 5), k=2)
            bid_size, ask_size = (self._market.size(option, size) for size in sizes)
            bid, ask = max(1, value - edge), value + edge + self._market.markup(option)
            if self._crosses:  # one lot, bid above everyone's offer
                bid, ask, bid_size, ask_size = ask + edge, ask + 3 * edge, 1, 1
            quotes.append(TwoSided(option.symbol, bid, bid_size, ask, ask_size))
        most = line.address.message_bytes // _BYTES_A_QUOTE
        for start in range(0, len(quotes), most):
            line.quote(next(self._ids), quotes[start : start + most])

    def _trade(self, line: Line) -> None:
        luck = self._random.random()
        if luck < self.spec.takes:
            self._send(line, self._aggressive())
        elif len(self._open) >= MAX_OPEN_ORDERS:
            oldest = next(iter(self._open))
            del self._open[oldest]
            line.cancel(next(self._ids), oldest)
        elif luck > 0.85 and self._open:
            old_id, new_id = self._random.choice(list(self._open)), next(self._ids)
            old = self._open[old_id]
            self._open[new_id] = old._replace(quantity=old.quantity + 5)
            line.replace(new_id, old_id, self._open[new_id])
        else:
            self._send(line, self._passive())

    def _passive(self) -> Ticket:
        tif = "gtc" if self._random.random() < 0.3 else "day"
        return self._ticket(-self._random.uniform(1, 6), tif)

    def _aggressive(self) -> Ticket:
        ticket = self._ticket(2, self._random.choice(("ioc", "ioc", "ioc", "fok")))
        return ticket._replace(price=None, tif="ioc") if self._random.random() < 0.1 else ticket

    def _ticket(self, half_spreads_through: float, tif: str) -> Ticket:
        option, side = self._random.choice(self._traded), self._random.choice(("buy", "sell"))
        through = round(self._market.half_spread(option) * half_spreads_through)
        price = self._market.value(option) + (through if side == "buy" else -through)
        size = self._market.size(option, self._random.choice(_SIZES))
        return Ticket(option.symbol, side, max(1, price), size, tif)

    def _reset(self, line: Line, levels: tuple[str, ...]) -> None:
        """A reset rides on an order, so this sends one that cannot trade in each underlying."""
        for option in {option.underlying: option for option in self._traded}.values():
            self._send(line, Ticket(option.symbol, "buy", 1, 1, "ioc", levels))
        self._quote(line, self._options)

    def _send(self, line: Line, ticket: Ticket) -> None:
        order_id = next(self._ids)
        if ticket.tif in ("day", "gtc"):
            self._open[order_id] = ticket
        line.order(order_id, ticket)


@cache
def _trusting() -> ssl.SSLContext:
    """A TLS context that takes any certificate: the server is our parent, and the client has no secret."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
