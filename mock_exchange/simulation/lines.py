"""A simulated client's end of a connection: just enough of each protocol to be a well-behaved client."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import msgspec

from mock_exchange.basics.units import dollars
from mock_exchange.gateways.fix import codec
from mock_exchange.simulation.briefing import Address
from mock_exchange.simulation.cast import BotSpec

LOGON_WITHIN_SECONDS = 5
_MAX_MESSAGE_BYTES = 1 << 20
TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}
RESET_LETTERS = {"underlying": "S", "efid": "F", "group": "G", "duplicate": "D"}


class Ticket(NamedTuple):
    series: str
    side: str
    price: int | None
    quantity: int
    tif: str = "day"
    resets: tuple[str, ...] = ()


class TwoSided(NamedTuple):
    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


class Line(ABC):
    gateway: ClassVar[str]
    ids: Mapping[str, str]  # of the listed series, by OSI symbol

    def __init__(
        self, spec: BotSpec, address: Address, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.spec = spec
        self.address = address
        self.logged_on = asyncio.Event()
        self._reader = reader
        self._writer = writer

    async def listen(self, tell: Callable[[str], None]) -> None:
        """Until the connection ends. `tell` is given the id of each order that is no longer open."""
        self._log_on()
        async with asyncio.timeout(LOGON_WITHIN_SECONDS) as limit:
            while data := await self._reader.read(1 << 16):
                for news in self._receive(data):
                    tell(news)
                if self.logged_on.is_set():
                    limit.reschedule(None)

    def _write(self, data: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(data)

    def keep_alive(self) -> None:  # noqa: B027 - the line protocol only answers
        pass

    def log_out(self) -> None:
        self._writer.close()

    @abstractmethod
    def order(self, order_id: str, ticket: Ticket) -> None: ...

    @abstractmethod
    def cancel(self, request_id: str, order_id: str) -> None: ...

    @abstractmethod
    def replace(self, new_id: str, order_id: str, ticket: Ticket) -> None: ...

    @abstractmethod
    def quote(self, quote_id: str, quotes: list[TwoSided]) -> None: ...

    @abstractmethod
    def _log_on(self) -> None: ...

    @abstractmethod
    def _receive(self, data: bytes) -> Iterator[str]: ...


class CmiLine(Line):
    gateway = "cmi"
    _partial = b""

    def order(self, order_id: str, ticket: Ticket) -> None:
        series, side, price, quantity, tif, resets = ticket
        self._send(
            "order",
            id=order_id,
            series=series,
            side=side,
            price=price and dollars(price),
            quantity=quantity,
            tif=tif,
            reset=resets,
        )

    def cancel(self, request_id: str, order_id: str) -> None:
        self._send("cancel", id=request_id, order=order_id)

    def replace(self, new_id: str, order_id: str, ticket: Ticket) -> None:
        self._send(
            "replace", id=new_id, order=order_id, price=dollars(ticket.price or 0), quantity=ticket.quantity
        )

    def quote(self, quote_id: str, quotes: list[TwoSided]) -> None:
        entries = [each._asdict() | {"bid": dollars(each.bid), "ask": dollars(each.ask)} for each in quotes]
        self._send("quotes", id=quote_id, quotes=entries)

    def log_out(self) -> None:
        self._send("logout")

    def _log_on(self) -> None:
        self._send("logon", client=self.spec.client, **self.spec.heartbeat)

    def _receive(self, data: bytes) -> Iterator[str]:
        *lines, self._partial = (self._partial + data).split(b"\n")
        for message in map(msgspec.json.decode, lines):
            kind = message["type"]
            if kind == "logon_ack":
                self.logged_on.set()
            elif kind == "heartbeat_request":
                self._send("heartbeat_response", id=message["id"])
            elif kind == "replaced":
                yield message["order"]
            elif kind == "rejected" or message.get("open") == 0:
                yield message["id"]

    def _send(self, kind: str, **fields: Any) -> None:
        self._write(msgspec.json.encode({"type": kind, **fields}) + b"\n")


class FixLine(Line):
    """Resets its sequence numbers at every logon, and never sends anything twice."""

    gateway = "fix"

    def __init__(
        self, spec: BotSpec, address: Address, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        super().__init__(spec, address, reader, writer)
        self._framer = codec.Framer(_MAX_MESSAGE_BYTES)
        self._next_number = 1
        self._sent_at = 0.0
        self._n = int(str(spec.heartbeat["n"]))

    def keep_alive(self) -> None:
        if time.monotonic() - self._sent_at >= self._n - 1:
            self._send("0", "")

    def order(self, order_id: str, ticket: Ticket) -> None:
        resets = "".join(RESET_LETTERS[level] for level in ticket.resets)
        self._send("D", f"11={order_id}|{_terms(ticket)}" + (f"7692={resets}|" if resets else ""))

    def cancel(self, request_id: str, order_id: str) -> None:
        self._send("F", f"11={request_id}|41={order_id}|")

    def replace(self, new_id: str, order_id: str, ticket: Ticket) -> None:
        self._send("G", f"11={new_id}|41={order_id}|{_terms(ticket)}")

    def quote(self, quote_id: str, quotes: list[TwoSided]) -> None:
        entries = "".join(
            f"299={quote_id}.{index}|55={series}|132={dollars(bid)}|133={dollars(ask)}|134={bid_size}|135={ask_size}|"
            for index, (series, bid, bid_size, ask, ask_size) in enumerate(quotes)
        )
        self._send("i", f"117={quote_id}|296=1|302=1|304={len(quotes)}|295={len(quotes)}|{entries}")

    def log_out(self) -> None:
        self._send("5", "")

    def _log_on(self) -> None:
        self._send("A", f"98=0|108={self._n}|141=Y|")

    def _receive(self, data: bytes) -> Iterator[str]:
        for message in map(codec.Message, self._framer.feed(data)):
            kind, get = message.get("35"), message.get
            if kind == "A":
                self.logged_on.set()
            elif kind == "1":
                self._send("0", f"112={get('112')}|")
            elif kind == "2":
                self._send("4", f"43=Y|123=Y|36={self._next_number}|", number=get("7"))
            elif kind == "8" and "41" in message.fields:
                yield str(get("41"))
            elif kind == "9" or get("151") == "0":
                yield str(get("11"))

    def _send(self, kind: str, fields: str, number: object = None) -> None:
        if number is None:
            number, self._next_number = self._next_number, self._next_number + 1
        now = codec.timestamp(time.time_ns())
        header = f"35={kind}|49={self.spec.client}|56={self.address.comp_id}|34={number}|52={now}|"
        self._write(codec.encode(self.spec.protocol, (header + fields).replace("|", codec.SOH)))
        self._sent_at = time.monotonic()


def _terms(ticket: Ticket) -> str:
    price = "40=1" if ticket.price is None else f"40=2|44={dollars(ticket.price)}"
    side, tif = 1 if ticket.side == "buy" else 2, TIMES_IN_FORCE[ticket.tif]
    return f"55={ticket.series}|54={side}|38={ticket.quantity}|{price}|59={tif}|"
