"""Snapshots and retention, in steps short enough to fit between clients' messages."""

from collections.abc import Iterator

from mock_exchange.basics.units import DAY
from mock_exchange.engine.state import State
from mock_exchange.journal import snapshot
from mock_exchange.journal.store import Journal

SNAPSHOT_EVERY_BYTES = 16 << 20
SNAPSHOTS_SHARE = 3  # bytes of snapshot for each byte of events, at most: more buys a shorter restart
_ROWS_A_STEP = 200
_FINISHED = object()


class Upkeep:
    def __init__(self, journal: Journal, state: State) -> None:
        self._journal = journal
        self._state = state
        self._written_at_snapshot = 0
        self._snapshot_bytes = 0
        self._chore: Iterator[None] | None = None

    def step(self) -> bool:
        """Call only when all of the state is committed. Returns whether there is more to do at once.

        While another program holds the lock it does nothing, and a later call carries on.
        """
        if self._chore is None:
            if not self._snapshot_due():
                return False
            self._written_at_snapshot = self._journal.bytes_written
            self._chore = self._snapshot_and_prune()
        chore, self._chore = self._chore, None  # one that fails is dropped, and the next starts afresh
        with self._journal.transaction_if_unlocked() as unlocked:
            finished = unlocked and next(chore, _FINISHED) is _FINISHED
        self._chore = None if finished else chore
        return unlocked and not finished

    def _snapshot_due(self) -> bool:
        """A large state is saved less often, so that snapshots stay a constant share of the work."""
        since = self._journal.bytes_written - self._written_at_snapshot
        usual = min(SNAPSHOT_EVERY_BYTES, (self._state.config.journal.max_megabytes << 20) // 16)
        return since >= usual and since * SNAPSHOTS_SHARE >= self._snapshot_bytes

    def _snapshot_and_prune(self) -> Iterator[None]:
        journal, seq, now = self._journal, self._state.seq, self._state.now
        self._snapshot_bytes = 0
        for part, data in snapshot.capture(self._state):
            self._snapshot_bytes += len(data)
            journal.query("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)", seq, part, now, data)
            yield

        complete = [row[0] for row in journal.query("SELECT seq FROM snapshots WHERE part = 0 ORDER BY seq")]
        # Never up to the newest: a crash now would leave the last reports unsent, with no copy to send again.
        for oldest_kept in complete[:-1]:
            if not self._too_big():
                break
            yield from self._forget_before(oldest_kept)
        cutoff = now - self._state.config.journal.audit_days * DAY
        yield from self._delete_oldest("audit", "time < ?", cutoff)
        # Only when nothing else is left to give up, and only if it would help.
        oldest = "SELECT seq FROM audit WHERE lasting <= ? ORDER BY seq LIMIT ?"
        for lasting in (1, 2):
            while self._too_big() and self._audit_is_most():
                journal.query(f"DELETE FROM audit WHERE seq IN ({oldest})", lasting, _ROWS_A_STEP)
                if not journal.value("SELECT changes()"):
                    break
                yield

    def _forget_before(self, seq: int) -> Iterator[None]:
        # Heads go first, so that no reader takes a half-deleted snapshot for a whole one.
        self._journal.query("DELETE FROM snapshots WHERE seq < ? AND part = 0", seq)
        yield from self._delete_oldest("snapshots", "seq < ?", seq, rows=8)
        yield from self._delete_oldest("batches", "last_seq <= ?", seq)
        yield from self._delete_oldest("audit", "seq <= ?", seq, among="NOT lasting")

    def _delete_oldest(
        self, table: str, condition: str, bound: int, *, among: str = "true", rows: int = _ROWS_A_STEP
    ) -> Iterator[None]:
        """Rows are in time order, so only the first few are ever looked at."""
        first = f"SELECT rowid FROM {table} WHERE {among} ORDER BY rowid LIMIT {rows}"
        while True:
            self._journal.query(f"DELETE FROM {table} WHERE rowid IN ({first}) AND {condition}", bound)
            if not self._journal.value("SELECT changes()"):
                return
            yield

    def _too_big(self) -> bool:
        value = self._journal.value
        used: int = (value("PRAGMA page_count") - value("PRAGMA freelist_count")) * value("PRAGMA page_size")
        return used > self._state.config.journal.max_megabytes << 20

    def _audit_is_most(self) -> bool:
        size: float = self._journal.value("SELECT total(length(entry) + length(details)) FROM audit")
        return size > (self._state.config.journal.max_megabytes << 20) / 2
