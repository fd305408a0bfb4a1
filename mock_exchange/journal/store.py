"""The journal's SQLite file. docs/journal.md describes the format.

SQLite comes from apsw, whose wheels carry a current one. Never open a journal with `sqlite3` or `open` in a
process that also has it open here: closing any descriptor of a file drops all of the process's locks on it.

Only an outside program can hold the write lock against the exchange. A commit waits for it as it would for a
slow disk, and fails if that takes too long.

A usual commit is one row of `batches`, with its events and its reports. One order can cause any number of
either, so a larger commit is cut up, within one transaction: its events into several rows of `batches`, and
each client's reports into rows of `reports`. No reader then has to take in more than a row.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import apsw
import msgspec

from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.events import Accepted, AnyEvent, Event
from mock_exchange.journal import blobs

FORMAT = 3
LOCK_WAIT_SECONDS = 6.0  # any longer, and FIX engines on the shortest heartbeat start to hang up
# The rest of a larger commit is deflated. It is mostly one long text, such as an account, over and over.
DEFLATE_AFTER_BYTES = 32 << 20
_APPLICATION_ID = int.from_bytes(b"PitW")
_ROWS_A_READ = 64
_ROWS_A_STEP = 16
_SIGNS_OF_DAMAGE = (apsw.CorruptError, apsw.NotADBError, apsw.SQLError, UnicodeDecodeError)

_TO_FORMAT_3 = """
CREATE TABLE IF NOT EXISTS reports (
    batch INTEGER NOT NULL, client TEXT NOT NULL, part INTEGER NOT NULL,
    previous INTEGER NOT NULL, first_number INTEGER NOT NULL, data BLOB NOT NULL,
    UNIQUE (batch, client, part)
);
PRAGMA user_version = 3;
"""
_SCHEMA = f"""
BEGIN;
CREATE TABLE batches (
    last_seq INTEGER PRIMARY KEY, time INTEGER NOT NULL, events BLOB NOT NULL, mail BLOB NOT NULL
);
CREATE TABLE audit (
    seq INTEGER PRIMARY KEY, time INTEGER NOT NULL, lasting INTEGER NOT NULL,
    entry TEXT NOT NULL, details TEXT NOT NULL
);
CREATE INDEX passing_audit ON audit (seq) WHERE NOT lasting;
CREATE TABLE snapshots (
    seq INTEGER NOT NULL, part INTEGER NOT NULL, time INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (seq, part)
);
PRAGMA application_id = {_APPLICATION_ID};
{_TO_FORMAT_3}
COMMIT;
"""

T = TypeVar("T")

# One client's reports in one commit: where its previous ones are, and each report with its number.
Mail = tuple[int, Sequence[tuple[int, Event]]]

_EVENTS = msgspec.msgpack.Decoder(list[AnyEvent])
# For each client: where its previous reports are, the first number, and the reports. In a commit that was cut
# up, it is the commit's key in `reports` instead.
_MAIL: msgspec.msgpack.Decoder[dict[str, tuple[int, int, msgspec.Raw]] | tuple[int]] = (
    msgspec.msgpack.Decoder(dict[str, tuple[int, int, msgspec.Raw]] | tuple[int])
)
_INSERT_BATCH = "INSERT INTO batches VALUES (?, ?, ?, ?)"


class Page(NamedTuple):
    """A row that holds some of a client's reports."""

    batch: int  # the last event of its commit
    part: int | None = None  # in `reports`, if the commit was cut up


class AuditRow(NamedTuple):
    seq: int
    time: int
    lasting: int
    entry: str
    details: str


def _as_one_row(events: Sequence[Event], mail: Mapping[str, Mail]) -> tuple[bytes, bytes] | None:
    """The two blobs of a commit, unless it is too large for a row."""
    if len(events) > blobs.ROW_RECORDS or len(events_blob := blobs.sealed(events)) > blobs.ROW_BYTES:
        return None
    stored, count, first = {}, 0, events[0].seq
    for client, (previous, reports) in mail.items():
        if (count := count + len(reports)) > blobs.ROW_RECORDS:
            return None
        # An `Accepted` is its own report, and the commonest, so the row holds just its `seq` the second time.
        # One that a script has held belongs to an earlier commit.
        brief = [
            (number, each.seq if type(each) is Accepted and each.seq >= first else each)
            for number, each in reports
        ]
        stored[client] = previous, reports[0][0], brief
    mail_blob = blobs.sealed(stored)
    return (events_blob, mail_blob) if len(mail_blob) <= blobs.ROW_BYTES else None


def _connect(path: Path | None, read_only: bool) -> apsw.Connection:
    if path is None:
        return apsw.Connection(":memory:")
    if not read_only:
        with suppress(FileExistsError):  # made here, because SQLite would let others read it
            os.close(os.open(os.path.realpath(path), os.O_CREAT | os.O_EXCL, 0o600))
    # Even a reader needs to make files beside the journal, unless it is told that nobody is writing.
    is_archived = read_only and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    access = apsw.SQLITE_OPEN_READONLY if read_only else apsw.SQLITE_OPEN_READWRITE
    uri = f"{path.absolute().as_uri()}?immutable={int(is_archived)}"
    return apsw.Connection(uri, flags=access | apsw.SQLITE_OPEN_URI)


class Journal:
    def __init__(self, path: Path | None, *, read_only: bool = False) -> None:
        """Without a path the journal lives in memory."""
        self.path = path
        self.bytes_written = 0  # of events, counting those read back: the work that a restart would have
        self.bytes_stored = 0  # of events, reports and audit entries, since this was opened
        self.while_locked: Callable[[], None] = lambda: None  # called often, and may not use the journal
        self._gives_up_at = 0.0
        self.checkpoint_due = False  # set by the checkpoint thread, for the next commit to act on
        if read_only and not (path and path.exists()):
            raise JournalError(f"there is no journal at {path}; `pitwatch serve` writes one")
        with self._explained():
            self._db = _connect(path, read_only)
        self.wait_for_locks(True)
        try:
            self._format = self._check_format(read_only)
        except JournalError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def sync_every_commit(self, strict: bool) -> None:
        self.query(f"PRAGMA synchronous = {'FULL' if strict else 'NORMAL'}")
        self.query(f"PRAGMA fullfsync = {int(strict)}")  # macOS's plain fsync stops at the drive's cache

    def wait_for_locks(self, waits: bool) -> None:
        self._waits_for_locks = waits
        self._db.set_busy_handler(self._wait_a_moment if waits else None)

    def _wait_a_moment(self, tries: int) -> bool:
        """SQLite calls this for as long as another program holds the lock, and it returns True."""
        if not tries:
            self._gives_up_at = time.monotonic() + LOCK_WAIT_SECONDS
        self.while_locked()
        time.sleep(min(tries + 1, 20) / 1_000)
        return time.monotonic() < self._gives_up_at

    def commit(self, events: Sequence[Event], mail: Mapping[str, Mail], audit: Sequence[AuditRow]) -> None:
        """All of it or none."""
        last, db, row = events[-1], self._db, _as_one_row(events, mail)
        try:
            if self.checkpoint_due:
                self.checkpoint_due = False
                db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            if audit or not row or self._format < FORMAT:  # one statement is a cheaper transaction by itself
                db.execute("BEGIN IMMEDIATE")
                if self._format < FORMAT:  # not before, so that a start which fails leaves the file as it was
                    db.execute(_TO_FORMAT_3)
                db.executemany("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", audit)
                self.bytes_stored += sum(len(each.entry) + len(each.details) for each in audit)
            if row:
                db.execute(_INSERT_BATCH, (last.seq, last.time, *row))
                self.bytes_written += len(row[0])
                self.bytes_stored += len(row[0]) + len(row[1])
            else:
                self._insert_in_rows(events, mail)
            if db.in_transaction:
                db.execute("COMMIT")
                self._format = FORMAT
        except apsw.Error as error:
            raise self._error(error) from None
        finally:
            self._roll_back()

    def _insert_in_rows(self, events: Sequence[Event], mail: Mapping[str, Mail]) -> None:
        """One row is encoded at a time, so the memory needed does not grow with the commit."""
        batch, deflate_from = events[-1].seq, self.bytes_stored + DEFLATE_AFTER_BYTES

        def stored(blob: bytes) -> bytes:
            blob = blobs.deflated(blob) if self.bytes_stored >= deflate_from else blob
            self.bytes_stored += len(blob)
            return blob

        for run, blob in blobs.in_rows(events):
            self._db.execute(_INSERT_BATCH, (run[-1].seq, run[-1].time, stored(blob), blobs.sealed([batch])))
            self.bytes_written += len(blob)
        pages = (
            (batch, client, part, previous, run[0][0], stored(blob))
            for client, (previous, reports) in mail.items()
            for part, (run, blob) in enumerate(blobs.in_rows(reports))
        )
        self._db.executemany("INSERT INTO reports VALUES (?, ?, ?, ?, ?, ?)", pages)

    def bytes_after(self, seq: int) -> int:
        """The size of the events and reports that follow an event."""
        size = self.value("SELECT total(length(events) + length(mail)) FROM batches WHERE last_seq > ?", seq)
        if self._format >= 3:
            size += self.value("SELECT total(length(data)) FROM reports WHERE batch > ?", seq)
        return int(size)

    def log_bytes(self) -> int:
        """The size of the write-ahead log."""
        try:
            return os.path.getsize(self._db.filename_wal)
        except OSError:
            return 0

    @contextmanager
    def transaction_if_unlocked(self) -> Iterator[bool]:
        """For work that can be put off. Gives False at once if another program holds the write lock."""
        waits = self._waits_for_locks
        self.wait_for_locks(False)
        try:
            with self._explained():
                with suppress(apsw.BusyError):
                    self._db.execute("BEGIN IMMEDIATE")
                yield self._db.in_transaction
                if self._db.in_transaction:
                    self._db.execute("COMMIT")
        finally:
            self._roll_back()
            self.wait_for_locks(waits)

    def copy_into(self, empty_file: Path) -> None:
        """One consistent moment of it. That takes only a read, for which no writer waits."""
        try:
            self._db.execute("VACUUM INTO ?", (empty_file.absolute().as_uri(),))
        except (apsw.FullError, apsw.IOError) as error:
            raise JournalError(f"cannot write the copy: {error} (is the disk full?)") from None
        except apsw.Error as error:
            raise self._error(error) from None

    def events_after(self, seq: int) -> Iterator[Event]:
        """Read a few rows at a time, so that a slow reader never holds the file against the writer."""
        sql = "SELECT events FROM batches WHERE last_seq > ? ORDER BY last_seq LIMIT ?"
        while rows := self.query(sql, seq, _ROWS_A_READ):
            for (blob,) in rows:
                self.bytes_written += len(blob)
                for event in self.opened(blob, _EVENTS):
                    if event.seq > seq + 1:
                        raise self.damaged(f"events {seq + 1:,} to {event.seq - 1:,} are missing")
                    if event.seq > seq:
                        seq = event.seq
                        yield event

    def batches_after(self, seq: int) -> Iterator[list[AnyEvent]]:
        """Those that are kept. To this reader, what retention takes meanwhile is no damage."""
        sql = "SELECT last_seq, events FROM batches WHERE last_seq > ? ORDER BY last_seq LIMIT ?"
        while rows := self.query(sql, seq, _ROWS_A_READ):
            yield from (self.opened(blob, _EVENTS) for _, blob in rows)
            seq = rows[-1][0]

    def events_back_from(self, seq: int) -> Iterator[Event]:
        """Newest first, as far as they are kept."""
        last = self.value("SELECT min(last_seq) FROM batches WHERE last_seq >= ?", seq) or seq
        sql = "SELECT events FROM batches WHERE last_seq <= ? ORDER BY last_seq DESC LIMIT 1"
        while blob := self.value(sql, last):
            batch = self.opened(blob, _EVENTS)
            yield from (event for event in reversed(batch) if event.seq <= seq)
            last = batch[0].seq - 1

    def events_of_kinds(self, seq: int, kinds: tuple[type[Event], ...]) -> Iterator[Event | None]:
        """Back from an event, as far as they are kept. A None follows each short step of the search."""
        found = self.events_naming(seq, *(kind.__name__ for kind in kinds))
        return (each for each in found if each is None or isinstance(each, kinds))

    def events_naming(self, seq: int, *words: str) -> Iterator[Event | None]:
        """Likewise, all the events of each row that has one of the words in it."""
        names = [word.encode(errors="replace") for word in words]
        last = self.value("SELECT min(last_seq) FROM batches WHERE last_seq >= ?", seq) or seq
        sql = "SELECT last_seq, events FROM batches WHERE last_seq <= ? ORDER BY last_seq DESC LIMIT ?"
        while rows := self.query(sql, last, _ROWS_A_STEP):
            for _, blob in rows:
                if blobs.may_hold(blob, names):
                    events = reversed(self.opened(blob, _EVENTS))
                    yield from (each for each in events if each.seq <= seq)
                    yield None
            last = rows[-1][0] - 1
            yield None

    def mail_back_to(self, client: str, seq: int, number: int) -> Iterator[Page]:
        """The rows with a client's reports from this number on, newest first, as far as they are kept."""
        later = None
        while seq:
            pages, seq = self._pages(client, seq), 0
            for page, previous, first_number in pages:
                if page.batch == later:  # the commit that was named has gone, and this is the next one
                    return
                yield page
                if first_number <= number:
                    return
                seq = previous
            later = page.batch if seq else None

    def _pages(self, client: str, seq: int) -> Iterator[tuple[Page, int, int]]:
        """Those of the commit that holds this event, each with the previous commit and its first number."""
        sql = "SELECT last_seq, mail FROM batches WHERE last_seq >= ? ORDER BY last_seq LIMIT 1"
        for batch, blob in self.query(sql, seq):
            mail = self.opened(blob, _MAIL)
            if isinstance(mail, tuple):
                yield from self._parts(client, *mail)
            elif client in mail:
                yield Page(batch), *mail[client][:2]

    def _parts(self, client: str, batch: int) -> Iterator[tuple[Page, int, int]]:
        sql = """SELECT part, previous, first_number FROM reports WHERE batch = ? AND client = ? AND part < ?
                 ORDER BY part DESC LIMIT ?"""
        part = LARGEST
        while rows := self.query(sql, batch, client, part, _ROWS_A_READ):
            for part, previous, first_number in rows:
                yield Page(batch, part), previous, first_number

    def mail_in(
        self, client: str, page: Page, decoder: msgspec.msgpack.Decoder[list[tuple[int, Any]]]
    ) -> list[tuple[int, Any]]:
        """Each report with its number, or none if retention has taken the row.

        The decoder must allow an `int` in place of a report, which is how an `Accepted` may be stored.
        """
        if page.part is not None:
            sql = "SELECT data FROM reports WHERE batch = ? AND client = ? AND part = ?"
            blob = self.value(sql, page.batch, client, page.part)
            return self.opened(blob, decoder) if blob else []
        for events, blob in self.query("SELECT events, mail FROM batches WHERE last_seq = ?", page.batch):
            mail = self.opened(blob, _MAIL)
            assert isinstance(mail, dict)
            reports = decoder.decode(mail[client][2])
            if not any(type(each) is int for _, each in reports):
                return reports
            by_seq = {event.seq: event for event in self.opened(events, _EVENTS)}
            return [(number, by_seq[each] if type(each) is int else each) for number, each in reports]
        return []

    def query(self, sql: str, *parameters: int | str | bytes) -> list[Any]:
        with self._explained():
            return self._db.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: int | str | bytes) -> Any:
        rows = self.query(sql, *parameters)
        return rows[0][0] if rows else None

    def opened(self, blob: bytes, decoder: msgspec.msgpack.Decoder[T]) -> T:
        if (body := blobs.body_of(blob)) is None:
            raise self.damaged("a record fails its checksum")
        try:
            return decoder.decode(body)
        except msgspec.DecodeError as error:
            raise self.damaged(f"a record cannot be read: {error}") from None

    def damaged(self, how: str) -> JournalError:
        return JournalError(
            f"the journal {self.path} is damaged ({how}); it has been left as it is: "
            "restore a copy, or move it aside to start afresh"
        )

    def _check_format(self, read_only: bool) -> int:
        """Returns the format. Looks before it writes, so that a file which is not ours is left untouched."""
        application = self.value("PRAGMA application_id")
        version: int = self.value("PRAGMA user_version")
        is_new = not application and not self.query("SELECT 1 FROM sqlite_master")
        if application != _APPLICATION_ID and (read_only or not is_new):
            raise JournalError(f"{self.path} is not a Pitwatch journal")
        if version > FORMAT:
            raise JournalError(
                f"the journal {self.path} has format {version}, and this Pitwatch reads up to {FORMAT}: "
                "upgrade Pitwatch"
            )
        tables = ["batches", "audit", "snapshots"] + ["reports"] * (version >= 3)
        for table in () if is_new else tables:
            self.query(f"SELECT 1 FROM {table} LIMIT 1")
        if not read_only:
            self.query("PRAGMA journal_mode = WAL")
            self.query("PRAGMA temp_store = MEMORY")  # there may be no temporary folder
            self.query(f"PRAGMA journal_size_limit = {80 << 20}")
        if is_new:
            self.query(_SCHEMA)
        return FORMAT if is_new else version

    def _roll_back(self) -> None:
        if self._db.in_transaction:
            self.query("ROLLBACK")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (apsw.Error, OSError, UnicodeDecodeError) as error:
            raise self._error(error) from None

    def _error(self, error: Exception) -> JournalError:
        if isinstance(error, _SIGNS_OF_DAMAGE):
            return self.damaged(str(error))
        cause: object = error
        if isinstance(error, OSError):
            cause = error.strerror
        elif isinstance(error, apsw.BusyError):
            cause = "another program has kept it locked"
        elif isinstance(error, apsw.IOError):
            cause = f"{error} (is the disk full?)"
        return JournalError(f"cannot use the journal {self.path}: {cause}")
