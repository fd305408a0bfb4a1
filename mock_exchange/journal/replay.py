"""Replaying a journal: the state at any moment in it, and a play head."""

import itertools
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter

from mock_exchange.basics.clock import Clock
from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.pulse import Pulse
from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.events import Alerted, ClockStepped, Event, IncidentChanged, Numbered
from mock_exchange.engine.state import State
from mock_exchange.journal import audit, incident_entries
from mock_exchange.journal.audit import AuditTrail
from mock_exchange.journal.bookmarks import Bookmark, bookmarks
from mock_exchange.journal.recovery import reapply, state_at
from mock_exchange.journal.store import Journal

MAX_EVENTS_A_FRAME = 20_000  # past this, playing slows down rather than the console
_SEQ = attrgetter("seq")


class Replay:
    state: State
    trail: AuditTrail

    def __init__(self, journal: Journal, clock: Clock) -> None:
        self.journal = journal
        self._clock = clock
        self.playing = False
        self.speed = 1.0
        self.pulses: defaultdict[str | None, Pulse] = defaultdict(Pulse)  # by client; None is everyone
        self._moved_at = clock.monotonic()
        self._events: Iterator[Event] = iter(())
        self._next: Event | None = None
        self._go(0, LARGEST, rewind=True)
        self._last_seq: int = journal.value("SELECT max(last_seq) FROM batches") or 0
        self.bookmarks = bookmarks(journal, self.state.seq - 1, self._last_seq)
        self.start = self.position = self.state.now
        self.end: int = max(
            self.start, journal.value("SELECT time FROM batches ORDER BY last_seq DESC LIMIT 1") or 0
        )

    def catch_up(self) -> None:
        """Move the play head by the time that has passed."""
        now = self._clock.monotonic()
        if self.playing:
            target = self.position + round((now - self._moved_at) * self.speed)
            furthest = min(self.state.seq + MAX_EVENTS_A_FRAME, self._last_seq)
            reached = self._forward(furthest, target, playing=True)
            self.position = self.state.now if self.state.seq >= furthest else reached
            self.playing = self._next is not None and self._next.seq <= self._last_seq
        self._moved_at = now

    def seek(self, time: int) -> None:
        time = min(max(time, self.start), self.end)
        self._go(LARGEST, time, rewind=time < self.state.now)
        self.position = time

    def step(self, forward: bool) -> None:
        """Move by one event, skipping those that are only bookkeeping."""
        journal, seq = self.journal, self.state.seq
        events = journal.events_after(seq) if forward else journal.events_back_from(seq)
        steps = (event for event in events if not _is_bookkeeping(event))
        if target := next(itertools.islice(steps, 0 if forward else 1, None), None):
            self._go(target.seq, LARGEST, rewind=not forward)
            self.position = target.time  # a snapshot of it may have been taken later
        self.playing = False

    def jump_to_incident(self, forward: bool) -> bool:
        """Stops just after the next incident, or the previous one."""
        seq = self.state.seq
        at = (
            bisect_right(self.bookmarks, seq, key=_SEQ)
            if forward
            else bisect_left(self.bookmarks, seq, key=_SEQ) - 1
        )
        if found := 0 <= at < len(self.bookmarks):
            self._go(self.bookmarks[at].seq, LARGEST, rewind=not forward)
            self.position, self.playing = self.state.now, False
        return found

    @property
    def last_bookmark(self) -> Bookmark | None:
        """The latest that the play head has reached."""
        reached = bisect_right(self.bookmarks, self.state.seq, key=_SEQ)
        return self.bookmarks[reached - 1] if reached else None

    def _go(self, seq: int, time: int, *, rewind: bool) -> None:
        """Move to the last event within both bounds, or to the beginning of what is kept."""
        value = self.journal.value
        snapshot = value(
            "SELECT max(seq) FROM snapshots WHERE part = 0 AND seq <= ? AND time <= ?", seq, time
        )
        if rewind or (snapshot or 0) > self.state.seq:
            self._load(snapshot or self._first_snapshot())
        self._forward(max(seq, 1), time)

    def _first_snapshot(self) -> int | None:
        """None while the journal still goes back to its first event."""
        first: int | None = self.journal.value("SELECT min(seq) FROM snapshots WHERE part = 0")
        try:
            return None if next(self.journal.events_after(0), None) else first
        except JournalError:
            if first is None:
                raise
            return first

    def _load(self, snapshot: int | None) -> None:
        self.state = state_at(self.journal, snapshot)
        self.trail = AuditTrail(self.journal, self.state.seq)
        self._events = self.journal.events_after(self.state.seq)
        self._next = next(self._events, None)
        self.pulses.clear()

    def _forward(self, seq: int, time: int, *, playing: bool = False) -> int:
        """Returns `time`, as the clock then read: it may have been put back along the way."""
        state, since = self.state, self.state.seq
        while (event := self._next) and event.seq <= seq and event.time <= time:
            if isinstance(event, Numbered):
                self._count(event)
            elif playing and isinstance(event, ClockStepped) and event.by < 0:
                time = event.time
            reapply(state, event)
            self._next = next(self._events, None)
        if state.seq > since:
            for entry, _ in audit.read(self.journal, since, state.seq):
                self.trail.remember(entry)
        return time

    def _count(self, event: Numbered) -> None:
        """Count an event's message.

        The line protocol numbers nothing coming in, so a burst of it counts as one.
        """
        before, after = self.state.accounts[event.client].status.numbers, event.numbers
        if after.heard != before.heard:
            for whose in (event.client, None):
                self.pulses[whose].add(after.heard, max(1, after.next_in - before.next_in))


def _is_bookkeeping(event: Event) -> bool:
    if isinstance(event, IncidentChanged):
        return incident_entries.of_change(event).is_echo
    return isinstance(event, Numbered | Alerted)
