"""The exchange, without sockets: one ordered stream from clients, alarms and operators into the journal.

Whoever runs it feeds its sessions, calls `flush` after each round of input, and `tick` when `next_due` comes.
"""

from collections.abc import Callable
from typing import Literal

from mock_exchange.basics.clock import Alarm, Clock
from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.units import SECOND
from mock_exchange.config.model import Config
from mock_exchange.engine import events
from mock_exchange.engine.engine import Engine
from mock_exchange.gateways.cmi.session import CmiSession
from mock_exchange.gateways.delivery.reports import distribute
from mock_exchange.gateways.fix.session import FixSession
from mock_exchange.gateways.session.connection import Session
from mock_exchange.gateways.session.link import Transport
from mock_exchange.gateways.switchboard import Switchboard
from mock_exchange.journal.audit import AuditTrail, Entry
from mock_exchange.journal.narration import Narrator
from mock_exchange.journal.recovery import recover
from mock_exchange.journal.store import Journal
from mock_exchange.journal.upkeep import Upkeep

Gateway = Literal["fix", "cmi"]

RETRY_COMMIT_AFTER = SECOND
STALL = SECOND // 10  # a flush that takes longer has waited for a lock or a slow disk
_ROUTINE = frozenset({events.Accepted, events.Replaced, events.Traded, events.Numbered})  # never on the trail


class Exchange:
    def __init__(self, config: Config, journal: Journal, clock: Clock) -> None:
        self.journal = journal
        self.state = recover(journal)
        self.trail = AuditTrail(journal)
        self.engine = Engine(self.state, self._publish)
        self.board = Switchboard(self.engine, journal, clock)
        self.listeners: list[Callable[[Entry], None]] = []  # told of each audit entry, once it is committed
        self._batch: list[events.Event] = []
        self._entries: list[Entry] = []
        self._narrator = Narrator(self.state)
        self._upkeep = Upkeep(journal, self.state)
        self._upkeep_unfinished = False
        self._retry_at = 0
        self._wake = Alarm(self.board.alarms, lambda: None)  # a tick is all that is needed

        journal.sync_every_commit(config.journal.survive == "power-cut")
        self.board.advance()
        self.engine.start(config)
        self._commit()

    def connect(self, gateway: Gateway, transport: Transport) -> Session:
        self.board.advance()
        return (FixSession if gateway == "fix" else CmiSession)(self.board, transport)

    @property
    def next_due(self) -> int | None:
        return self.board.alarms.next_due

    @property
    def busy(self) -> bool:
        """Whether another `flush` has work to do, even without new input."""
        return not self.board.halted and bool(self.board.to_send or self._batch or self._upkeep_unfinished)

    def tick(self) -> None:
        self.board.advance()
        self.board.alarms.ring_due(self.board.now)
        self.flush()

    def flush(self) -> None:
        """Commit, and only then send. Nobody hears of anything that a crash could undo."""
        board, state = self.board, self.state
        began = board.clock.monotonic()
        try:
            if board.now >= self._retry_at:
                self._commit()
                if board.halted:
                    board.halted = None
                    self.journal.wait_for_locks(True)
            board.send()  # while halted, only refusals are left to send
            if not (self._batch or board.halted):
                self._upkeep_unfinished = self._upkeep.step()
        except JournalError as error:
            self._halt(str(error))
        if board.clock.monotonic() - began > STALL:
            # Deadlines that passed meanwhile come before the orders that queued up meanwhile.
            board.advance()
            board.alarms.ring_due(board.now)
        if board.halted:
            self._wake.set(self._retry_at)
        elif state.expiries:
            self._wake.set(board.now + min(state.expiries[0][0] - state.now, 60 * SECOND))

    def stop(self) -> None:
        self.board.advance()
        for session in list(self.board.sessions.values()):
            session.log_off("exchange restart", "the exchange is shutting down")
        self.flush()

    def _publish(self, event: events.Event) -> None:
        self._batch.append(event)
        distribute(event, self.board.post)
        if type(event) not in _ROUTINE and (told := self._narrator.tell(event)):
            self.trail.add(*told)
            self._entries.append(told[0])

    def _commit(self) -> None:
        mail = self.board.seal()
        if self._batch:
            self.journal.commit(self._batch, mail, self.trail.unsaved)
        self.board.saved()
        self._batch = []
        if self._entries:
            entries, self._entries, self.trail.unsaved = self._entries, [], []
            for entry in entries:
                for listener in self.listeners:
                    listener(entry)

    def _halt(self, why: str) -> None:
        """An exchange that cannot record takes nothing in and lets nothing out.

        The batch stays here and is tried again. To its clients this is a link that died with their last
        messages in flight, and they learn the outcome in the same way: at their next logon.
        """
        board = self.board
        board.advance()  # the commit may have waited long
        if not board.halted:
            self.journal.wait_for_locks(False)  # or operators could not ask what is wrong
            for session in list(board.connections):
                session.cut("exchange restart", "the exchange could not write its journal")
            self.engine.emit(events.Noted("halt", f"trading halted: {why}"))
        board.halted, self._retry_at = why, board.now + RETRY_COMMIT_AFTER
