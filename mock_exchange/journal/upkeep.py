"""Snapshots and retention, in steps short enough to fit between clients' messages."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

from mock_exchange.basics.units import DAY, MILLISECOND
from mock_exchange.engine.events import Noted
from mock_exchange.engine.state import State
from mock_exchange.journal import snapshot
from mock_exchange.journal.log_growth import LogGrowth
from mock_exchange.journal.recovery import last_snapshot
from mock_exchange.journal.store import Journal

SNAPSHOT_EVERY_BYTES = 16 << 20
SNAPSHOTS_SHARE = 3  # bytes of snapshot for each byte of events, at most: more buys a shorter restart
ROWS_A_STEP = 200
BYTES_A_STEP = 2 << 20
_A_GAP = 100 * MILLISECOND
_FINISHED = object()


class _Rows(NamedTuple):
    """Rows that retention looks at, oldest first."""

    table: str
    size: str  # of one row, in SQL. SQLite knows it without reading the row's contents
    among: str = "true"


_SNAPSHOTS = _Rows("snapshots", "length(data)")
_BATCHES = _Rows("batches", "length(events) + length(mail)")
_REPORTS = _Rows("reports", "length(data)")
_AUDIT = _Rows("audit", "octet_length(entry) + octet_length(details)")
_PASSING_AUDIT = _AUDIT._replace(among="NOT lasting")  # which has an index


class _Step(NamedTuple):
    """As many consecutive rows as one step can deal with."""

    where: str
    size: int


class Upkeep:
    def __init__(self, journal: Journal, state: State, emit: Callable[[Noted], object]) -> None:
        self._journal = journal
        self._log_growth = LogGrowth(journal, emit)
        self._state = state
        self._written_at_snapshot = 0
        self._stored_at_snapshot = -journal.bytes_after(last_snapshot(journal))
        self._snapshot_bytes = 0
        self._chore: Iterator[None] | None = None

    def step(self, free_for: int) -> bool:
        """Call only when all of the state is committed. Returns whether there is more to do at once.

        `free_for` is the time until the next deadline. While another program holds the lock this does
        nothing, and a later call carries on.
        """
        if self._chore is None:
            if not self._snapshot_due(free_for):
                self._log_growth.look(self._state.now)
                return False
            self._written_at_snapshot = self._journal.bytes_written
            self._stored_at_snapshot = self._journal.bytes_stored
            self._chore = self._snapshot_and_prune()
        chore, self._chore = self._chore, None  # one that fails is dropped, and the next starts afresh
        with self._journal.transaction_if_unlocked() as unlocked:
            finished = unlocked and next(chore, _FINISHED) is _FINISHED
        self._chore = None if finished else chore
        return unlocked and not finished

    def _snapshot_due(self, free_for: int) -> bool:
        """Events make a restart longer, and all that is stored brings retention nearer.

        A large state is saved less often, so that snapshots stay a constant share of the work. A snapshot's
        first step is its longest, so for a while it waits for a gap between deadlines.
        """
        events = self._journal.bytes_written - self._written_at_snapshot
        stored = self._journal.bytes_stored - self._stored_at_snapshot
        least = SNAPSHOT_EVERY_BYTES if free_for >= _A_GAP else SNAPSHOT_EVERY_BYTES * 5 // 4
        if events >= least and events * SNAPSHOTS_SHARE >= self._snapshot_bytes:
            return True
        return stored * 16 >= self._limit and stored * SNAPSHOTS_SHARE >= self._snapshot_bytes

    def _snapshot_and_prune(self) -> Iterator[None]:
        journal, seq, now = self._journal, self._state.seq, self._state.now
        self._snapshot_bytes = 0
        for part, data in snapshot.capture(self._state):
            self._snapshot_bytes += len(data)
            journal.query("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)", seq, part, now, data)
            yield

        oldest, following = 0, "SELECT seq FROM snapshots WHERE seq > ? AND part = 0 ORDER BY seq LIMIT 1"
        # Never up to the newest: a crash now would leave the last reports unsent, with no copy to send again.
        while self._too_big() and (oldest := journal.value(following, oldest) or seq) < seq:
            yield from self._forget_before(oldest)
        cutoff = now - self._state.config.journal.audit_days * DAY
        yield from self._delete_oldest(_AUDIT, "time < ?", cutoff)
        if self._too_big():
            yield from self._shorten_audit()

    def _forget_before(self, seq: int) -> Iterator[None]:
        # Heads go first, so that no reader takes a half-deleted snapshot for a whole one.
        self._journal.query("DELETE FROM snapshots WHERE seq < ? AND part = 0", seq)
        yield from self._delete_oldest(_SNAPSHOTS, "seq < ?", seq)
        yield from self._delete_oldest(_BATCHES, "last_seq <= ?", seq)
        yield from self._delete_oldest(_REPORTS, "batch <= ?", seq)
        yield from self._delete_oldest(_PASSING_AUDIT, "seq <= ?", seq)
        yield

    def _shorten_audit(self) -> Iterator[None]:
        """Delete audit entries early. This is the last resort, and stops once they fill half of the limit."""
        excess = -self._limit // 2
        for step in self._steps(_AUDIT):
            excess += step.size
            yield
        for lasting in (1, 2):
            for step in self._steps(_AUDIT):
                if excess <= 0 or not self._too_big():
                    return
                sql = f"DELETE FROM audit WHERE {step.where} AND lasting <= ? RETURNING {_AUDIT.size}"
                excess -= sum(size for (size,) in self._journal.query(sql, lasting))
                yield

    def _delete_oldest(self, rows: _Rows, condition: str, bound: int) -> Iterator[None]:
        """Rows are in time order, so this ends at the first step with nothing to delete."""
        for step in self._steps(rows):
            self._journal.query(f"DELETE FROM {rows.table} WHERE {step.where} AND {condition}", bound)
            if not self._journal.value("SELECT changes()"):
                return
            yield

    def _steps(self, rows: _Rows) -> Iterator[_Step]:
        """Up to the row that is now the last, so that it ends however fast new ones come."""
        table, size, among = rows
        sql = f"""SELECT rowid, {size} FROM {table} WHERE {among} AND rowid > ? AND rowid <= ?
                  ORDER BY rowid LIMIT {ROWS_A_STEP}"""
        after, end = 0, self._journal.value(f"SELECT max(rowid) FROM {table}") or 0
        while found := self._journal.query(sql, after, end):
            totals = list(accumulate(length for _, length in found))
            last = min(bisect_left(totals, BYTES_A_STEP), len(found) - 1)
            after = found[last][0]
            yield _Step(f"{among} AND rowid BETWEEN {found[0][0]} AND {after}", totals[last])

    def _too_big(self) -> bool:
        value = self._journal.value
        used: int = (value("PRAGMA page_count") - value("PRAGMA freelist_count")) * value("PRAGMA page_size")
        return used > self._limit

    @property
    def _limit(self) -> int:
        return self._state.config.journal.max_megabytes << 20
