"""An exchange for your own tests. This and the `pitwatch_exchange` fixture are the only public Python API.

with MockExchange() as exchange:
    connect_my_client(exchange.host, exchange.fix_port)
    exchange.wait_for("YOUR-FIX1", state="live")
    exchange.fault("YOUR-FIX1", "drop")
    exchange.wait_for("YOUR-FIX1", state="live", logons=2)
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeVar, cast

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.folder import DataFolder
from mock_exchange.basics.text import printable, unknown
from mock_exchange.control import blocking, grammar, verbs
from mock_exchange.control.answers.clients import ClientRow, MessageRow, ScriptRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.market import OrderRow, OrderStepRow
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.trading import PositionRow, TapeRow
from mock_exchange.server.child import ExchangeProcess
from mock_exchange.server.launcher import Launcher
from mock_exchange.server.options import backup_of

__all__ = [
    "AlertRow",
    "ClientRow",
    "EventRow",
    "IncidentRow",
    "MessageRow",
    "MockExchange",
    "OrderRow",
    "OrderStepRow",
    "Outcome",
    "PitwatchError",
    "PositionRow",
    "ScriptRow",
    "TapeRow",
]

_LOOK_EVERY_SECONDS = 0.005
_ANSWER_WITHIN_SECONDS = 30
_EVENTS_IN_A_FAILURE = 5
_LINES_OF_EVIDENCE = 20

_T = TypeVar("_T")


class MockExchange:
    """A real exchange in a process of its own, on free loopback ports. It ends with this one, at the latest.

    Every method blocks, and may be called from any thread, with or without an event loop. Whatever the
    exchange refuses raises `PitwatchError`.
    """

    host: str
    fix_port: int
    cmi_port: int
    boe_port: int | None  # None if the venue has no BOE client
    fix_backup_port: int  # `failover` swaps these with the two above
    boe_backup_port: int | None
    comp_id: str
    folder: Path  # for `pitwatch attach --data`
    _launcher: ClassVar[Launcher | None] = None

    def __init__(self, config: str | os.PathLike[str] | None = None, *, simulated: bool = False) -> None:
        """Returns once it is listening.

        `config` is a venue's file; without it, the demo venue, in which the `YOUR-*` clients are yours.
        With `simulated`, the demo's firms trade on it too, in whatever it lists.
        """
        path = Path(config or str(files("mock_exchange.simulation").joinpath("venue.toml")))
        self._process = ExchangeProcess(path, demo=simulated, wire_log=True, launcher=self._launcher)
        self._closed = False
        self.folder = self._process.folder
        try:
            self._process.wait()
            self._learn_ports()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop it, and delete its folder."""
        if not self._closed:
            self._closed = True
            self._process.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Acting

    def fault(
        self,
        client: str,
        kind: Literal["silence", "drop", "no-reply", "delay", "jitter", "stall", "timeout", "clear"],
        *,
        ms: int | None = None,
        seconds: float | None = None,
        direction: Literal["in", "out"] | None = None,
    ) -> Outcome:
        """Put a fault on a client's link or, given a server's name, on those of all its clients.

        `ms` is for a delay or jitter. Without `seconds` it ends with the connection.
        """
        return self._ask(verbs.Fault(client=client, kind=kind, ms=ms, seconds=seconds, direction=direction))

    def script(
        self,
        client: str,
        message: Literal[
            "order", "cancel", "replace", "quote", "ack", "fill", "cancelled", "replaced", "any"
        ],
        action: Literal["reject", "hold", "lose", "garble", "repeat"],
        *,
        count: int = 1,
        id: str | None = None,  # noqa: A002 - as the flag is named
        text: str | None = None,
        code: str | int | None = None,
    ) -> Outcome:
        """Mishandle the client's next `count` such messages. `text` and `code` are for a reject."""
        chosen = None if code is None else str(code)
        return self._ask(
            verbs.Script(
                client=client, message=message, action=action, count=count, id=id, text=text, code=chosen
            )
        )

    def release(self, client: str, *, clear: bool = False) -> Outcome:
        """Let go of what scripts hold. To be sure that it has come, first `wait_for(client, held=1)`."""
        return self._ask(verbs.Release(client=client, clear=clear))

    def fill(
        self, client: str, order: str, *, quantity: int | None = None, price: str | None = None
    ) -> Outcome:
        """Trade a resting order against a house account: by default all of it, at its limit."""
        at = None if price is None else str(price)
        return self._ask(verbs.Fill(client=client, order=order, quantity=quantity, price=at))

    def ping(self, client: str, *, within: float = 20) -> Outcome:
        """Send a heartbeat request, and wait for the answer. The client has then read what came before.

        It also shows the client a gap in a FIX session. BOE has no such request.
        """
        return self._ask(verbs.Ping(client=client, within=within))

    def kill(self, efid: str, *, block: bool = False, keep_gtc: bool = False) -> Outcome:
        """Pull the Kill Switch. With `block`, new orders and quotes are rejected until `unblock`."""
        return self._ask(verbs.Kill(efid=efid, block=block, keep_gtc=keep_gtc))

    def unblock(self, efid: str) -> Outcome:
        """Lift the blocks on an EFID."""
        return self._ask(verbs.Unblock(efid=efid))

    def reference(self, series: str, bid: str | None, ask: str | None) -> Outcome:
        """Set the other exchanges' best quote, as in `reference("SPY 17Dec27 500 C", "2.40", "2.60")`."""
        return self._ask(verbs.Reference(series=series, bid=str(bid or "none"), ask=str(ask or "none")))

    def bust(self, *trades: int) -> Outcome:
        """Break these trades, in one step. Each is named by its `number` in `trades`."""
        return self._ask(verbs.Bust(trades=" ".join(map(str, trades))))

    def adjust(self, trade: int, price: str) -> Outcome:
        """Change a trade's price, as in `adjust(12, "2.20")`."""
        return self._ask(verbs.Adjust(trade=trade, price=str(price)))

    def end_day(self) -> Outcome:
        """End the trading day. A venue with `day_opens` is then closed; any other trades the same date on."""
        return self._ask(verbs.EndDay())

    def next_day(self) -> date:
        """End the trading day, unless the venue is closed, and open the next date, which it returns."""
        self._ask(verbs.NextDay())
        return cast(date, self._ask(verbs.Status()).trading_date)

    def failover(self) -> Outcome:
        """Cut FIX and BOE, and move them to their backup ports. `fix_port` and `boe_port` follow them."""
        outcome = self._ask(verbs.Failover())
        self._learn_ports()
        return outcome

    def restart(self, *, crash: bool = False) -> None:
        """Stop the exchange and start it again, with the same journal and ports. Returns once it listens.

        Clients get a Logout first, unless it is a `crash`, which kills the process.
        """
        if self._closed:
            raise PitwatchError("this exchange has been closed")
        with suppress(PitwatchError):  # it has died by itself
            self._learn_ports()  # another operator may have moved them
        ports = {"fix": self.fix_port, "cmi": self.cmi_port, "boe": self.boe_port}
        ports |= {backup_of("fix"): self.fix_backup_port, backup_of("boe"): self.boe_backup_port}
        try:
            self._process.restart({name: port for name, port in ports.items() if port}, crash=crash)
        except BaseException:
            self.close()
            raise
        self._learn_ports()

    def reload(self) -> Outcome:
        """Read the `config` file again, and apply what has changed."""
        outcome = self._ask(verbs.Reload())
        self._learn_ports()
        return outcome

    def run(self, command: str) -> Any:
        """Any operator verb, as typed after `pitwatch`. Returns what its `--json` would print, decoded."""
        verb = grammar.parse(grammar.split(command)).verb
        answer = self._ask(replace(verb, records=True) if isinstance(verb, verbs.Report) else verb)
        if isinstance(verb, verbs.Failover | verbs.Reload):
            self._learn_ports()
        return msgspec.json.decode(msgspec.json.encode(answer.rows if isinstance(answer, Page) else answer))

    # Looking

    def client(self, client: str) -> ClientRow:
        """A client as it stands now."""
        return self._ask(verbs.Client(client=client)).client

    def orders(self, client: str | None = None) -> list[OrderRow]:
        """Resting orders: one client's, or everyone's."""
        return self._ask(verbs.Orders(client=client)).rows

    def quotes(self, client: str | None = None) -> list[OrderRow]:
        """Resting quotes, a row for each side."""
        return self._ask(verbs.Quotes(client=client)).rows

    def trades(self, client: str | None = None) -> list[TapeRow]:
        """The latest trades, oldest first."""
        return self._ask(verbs.Trades(client=client)).rows

    def positions(self, client: str | None = None) -> list[PositionRow]:
        """Today's positions by EFID and series: those of one client's EFID, or everyone's."""
        return self._ask(verbs.Positions(client=client)).rows

    def events(self, client: str | None = None) -> list[EventRow]:
        """The latest of the audit trail, oldest first."""
        return self._ask(verbs.Events(client=client)).rows

    def messages(self, client: str, *, last: int | None = None) -> list[MessageRow]:
        """What has passed between a client and the exchange, oldest first."""
        return self._ask(verbs.Messages(client=client, last=last)).rows

    def order(self, client: str, order: str) -> list[OrderStepRow]:
        """One order's life, oldest step first. `order` is any id that the client has given it."""
        return self._ask(verbs.Order(client=client, id=order)).rows

    def scripts(self, client: str | None = None) -> list[ScriptRow]:
        """The scripts that are waiting for a message, and the messages that are held."""
        return self._ask(verbs.Scripts(client=client)).rows

    def alerts(self, client: str | None = None) -> list[AlertRow]:
        """Those that nobody has acknowledged, worst first."""
        return self._ask(verbs.Alerts(client=client)).rows

    def incidents(self, client: str | None = None) -> list[IncidentRow]:
        """Those that are open, the active ones first."""
        return self._ask(verbs.Incidents(client=client)).rows

    def wait_for(
        self,
        client: str,
        condition: Callable[[ClientRow], object] | None = None,
        /,
        *,
        within: float = 30,
        **fields: object,
    ) -> ClientRow:
        """Wait until the client's `fields` have these values and `condition` holds, and return it as it was.

        After `within` seconds, raises `AssertionError` with what it saw instead.
        """
        __tracebackhide__ = True  # pytest shows the caller's line
        for field in fields.keys() - set(ClientRow.__struct_fields__):
            raise TypeError(unknown("field", field, ClientRow.__struct_fields__))
        deadline = _real_seconds() + within
        while True:
            overdue, row = _real_seconds() >= deadline, self.client(client)
            unmet = [
                f"{field} is {getattr(row, field)!r}, not {value!r}"
                for field, value in fields.items()
                if getattr(row, field) != value
            ]
            if not unmet and (condition is None or condition(row)):
                return row
            if overdue:
                seen = "; ".join(unmet) or f"the condition does not hold for {row}"
                events = (f"\n  {event.text}" for event in self.events(client)[-_EVENTS_IN_A_FAILURE:])
                raise AssertionError(f"{row.id} after {within:g} s: {seen}{''.join(events)}")
            time.sleep(_LOOK_EVERY_SECONDS)

    @classmethod
    @contextmanager
    def _launched_quickly(cls) -> Iterator[None]:
        """For the fixture, which starts an exchange for every test."""
        before = cls._launcher
        with closing(Launcher()) as cls._launcher:
            try:
                yield
            finally:
                cls._launcher = before

    def _learn_ports(self) -> None:
        status = self._ask(verbs.Status())
        self.host, self.comp_id = status.host, status.comp_id
        self.fix_port, self.cmi_port = cast(int, status.fix_port), cast(int, status.cmi_port)
        self.boe_port = status.boe_port
        self.fix_backup_port, self.boe_backup_port = cast(int, status.fix_backup_port), status.boe_backup_port

    def _evidence(self) -> str:
        """For a test that has failed. The folder is then kept."""
        DataFolder(self.folder).keep_file.touch()
        lines = []
        for client in self._ask(verbs.Clients()).rows:
            with suppress(PitwatchError):  # it has no wire log
                if not client.simulated and (messages := self.messages(client.id, last=_LINES_OF_EVIDENCE)):
                    lines += [f"The last messages of {client.id}:", *map(_message_line, messages), ""]
        lines += ["The last events:"]
        for event in self.events()[-_LINES_OF_EVIDENCE:]:
            lines += [f"  {_time_of_day(event.time)} {event.kind} {event.client or '-'}: {event.text}"]
        serve = f"pitwatch serve --data {self.folder} --fix-port 0 --cmi-port 0 --boe-port 0 --ssh-port 0"
        lines += ["", "The data folder is kept. `pitwatch messages` and `order` can read it with --data,"]
        lines += [f"while this runs in another terminal: {serve}"]
        return "\n".join(map(printable, lines))

    def _ask(self, verb: verbs.Verb[_T]) -> _T:
        if self._closed:
            raise PitwatchError("this exchange has been closed")
        reply = blocking.ask(self.folder, verb.request, verb.reply, _ANSWER_WITHIN_SECONDS)
        answer: Any = verb.read(reply) if isinstance(verb, verbs.Report) else reply
        return cast(_T, answer)


def _message_line(row: MessageRow) -> str:
    fate = f" ({row.fate})" if row.fate else ""
    return f"  {_time_of_day(row.time)} {row.direction:3} {row.name}{fate} {row.text}"


def _time_of_day(moment: datetime) -> str:
    return f"{moment:%H:%M:%S.%f}"[:-3]


def _real_seconds() -> float:
    """The exchange runs on real time, and a test may have frozen `time.monotonic`, as freezegun does."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)
