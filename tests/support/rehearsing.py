"""A firm's program with habits to choose from, and a rehearsal of it on the supplied clock."""

import asyncio
import itertools
import math
from dataclasses import dataclass, field

import msgspec

from console.drills.certify.observer import Timing
from console.drills.certify.rehearsal import Programme, rehearse
from console.drills.record import Record
from mock_exchange.control import dispatch
from mock_exchange.control.operator_session import OperatorSession
from tests.support.peers import FixPeer
from tests.support.recovering import Books
from tests.support.subscribers import subscribe
from tests.support.venue import Pipe

TURN_SECONDS = 0.25
NEVER = math.inf


@dataclass
class Program:
    """By default it behaves well: it sends an order at every turn, and backs off when it is told to."""

    client: str
    trades: bool = True
    answers: bool = True
    returns: bool = True
    recovers: bool = True
    opts_in: bool = True
    amends: bool = False
    forgets_cancelled: bool = True
    subscribes: bool = False
    heeds_status: bool = True
    quotes: bool = False
    pulls_quotes: bool = True
    stale_after: float = 2  # seconds without market data
    back_off: dict = field(default_factory=dict)  # seconds, by the code of a reject
    new_per_turn: int = 1

    def start(self, connect):
        self.connect, self.books = connect, Books(self.client)
        self.back_off = {"blocked": 3, "trading-halt": 3, "throttle": 1} | self.back_off
        self.names = (f"o{number}" for number in itertools.count())
        self.quiet_until, self.pace, self.sent_at, self.now = 0, 0, -NEVER, 0
        self.is_halted, self.dead = False, set()
        self.is_fix = "FIX" in self.client
        self.log_on()

    @property
    def peer(self):
        return self.books.peer

    def log_on(self):
        pipe = self.connect("fix" if self.is_fix else "cmi")
        if self.is_fix and not self.recovers:
            self.books.peer, self.books.seen = FixPeer(pipe, self.client), 0
            self.peer.send("A", "98=0|108=5|141=Y|8013=Y|")
        else:
            self.books.connect(pipe, n=5, cancel_day_orders=self.opts_in)
        self.price_at, self.is_subscribed = self.now, False

    def turn(self, now):
        self.now = now
        messages = self.books.take(answer=self.answers)
        for message in messages:
            self.hear(message)
        if self.peer.pipe.closed:
            self.peer.pipe.drop()
            if self.returns:
                self.log_on()
        elif self.subscribes and not self.is_subscribed:
            subscribe(self.peer, "prices", "SPY")
            self.is_subscribed = True
        elif self.subscribes and now - self.price_at > self.stale_after:
            if self.quotes and self.pulls_quotes:
                self.peer.quote("q", "1.00", "9.00", size=0)
        elif self.trades and not self.is_halted and now >= max(self.quiet_until, self.sent_at + self.pace):
            self.sent_at = now
            self.trade()

    def hear(self, message):
        kind = message.get("type") or message[35]
        if kind in ("snapshot", "book", "trade", "W", "X"):
            self.price_at = self.now
        elif kind in ("trading_status", "f") and self.heeds_status:
            self.is_halted = message.get("halted") or message.get(326) == "2"
        elif news := self.peer._summary(message):
            what, name, code = news[0], news[1], (news[2] or "").partition(":")[0]
            if what == "rejected" and (seconds := self.back_off.get(code)):
                self.quiet_until = self.now + seconds
                self.pace = 1 if code == "throttle" else self.pace
            elif code == "operator" and not self.forgets_cancelled:
                self.dead.add(name)

    def trade(self):
        if self.quotes:
            self.peer.quote("q", "1.00", "9.00")
            return
        resting = list(self.books.open_orders())
        for name in self.dead:
            self.peer.replace(name, next(self.names), price="1.01")
        if self.amends and len(resting) > 3:
            self.peer.cancel(resting[0])
            self.peer.replace(resting[1], next(self.names), price="1.01")
            return
        for _ in range(self.new_per_turn):
            self.peer.order(next(self.names), price="1.00")

    def kill(self, block=False):
        if self.is_fix:
            self.peer.send("F", f"11=kill|7700=FM{'L' if block else 'N'}|")
        else:
            self.peer.send("kill", id="kill", block=block)


class Stage:
    """Stands in for the control client. Each pause of the rehearsal is a turn for the program."""

    def __init__(self, venue, program):
        self.venue, self.program = venue, program
        self.cues = {}  # by how a note begins: what to do, and how many seconds after it
        self.turns_a_pause = 1
        self._due, self._now = [], 0
        self._session = OperatorSession(venue.source, "desk")
        self._maker = venue.cmi("ALDR-Q2") if program.subscribes else None
        program.start(lambda gateway: Pipe(venue, gateway))
        for _ in range(8):
            self._turn()

    async def ask(self, verb):
        answer = await dispatch.ask(self._session, verb)
        return msgspec.msgpack.decode(msgspec.msgpack.encode(answer), type=verb.reply)

    def rehearse(self, *extras, **programme):
        """With extras, those alone. Returns each point's verdict and evidence."""
        self.record = Record(f"certify {self.program.client}", self._cue)
        timing = Timing(patience=10, pause=self._pause)
        asked = Programme(self.program.client, timing, not extras, extras)._replace(**programme)
        self.rehearsal = asyncio.run(rehearse(self, asked, self.record))
        return [f"{check.verdict}: {check.evidence}" for check in self.record.checks]

    def _cue(self, note):
        for words, (seconds, deed) in self.cues.items():
            if note.text.startswith(words):
                self._due.append((self._now + seconds, deed))

    async def _pause(self):
        for _ in range(self.turns_a_pause):
            self._turn()
        await asyncio.sleep(0)

    def _turn(self):
        self.venue.advance(TURN_SECONDS)
        self._now += TURN_SECONDS
        if self._maker:
            self._maker.attentive = True
            self._maker.quote("m", size=1 + int(self._now / TURN_SECONDS) % 2)
            self._maker.read()
        for cue in [each for each in self._due if each[0] <= self._now]:
            self._due.remove(cue)
            cue[1]()
        self.program.turn(self._now)
