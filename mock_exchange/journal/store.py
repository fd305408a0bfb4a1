"""The journal's SQLite file. docs/journal.md describes the format.

SQLite comes from apsw, whose wheels carry a current one. Never open a journal with `sqlite3` or `open` in a
process that also has it open here: closing any descriptor of a file drops all of the process's locks on it.

Only an outside program can hold the write lock against the exchange. A commit waits for it as it would for a
slow disk, and fails if that takes too long.
"""

import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import apsw
import msgspec

from mock_exchange.basics.errors import JournalError
from mock_exchange.engine.events import AnyEvent, Event

FORMAT = 3
LOCK_WAIT_SECONDS = 6.0  # any longer, and FIX engines on the shortest heartbeat start to hang up
_APPLICATION_ID = int.from_bytes(b"PitW")
_ROWS_A_READ = 64
_SIGNS_OF_DAMAGE = (apsw.CorruptError, apsw.NotADBError, apsw.SQLError, UnicodeDecodeError)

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
PRAGMA user_version = {FORMAT};
COMMIT;
"""

T = TypeVar("T")

_encode = msgspec.msgpack.Encoder().encode
_EVENTS = msgspec.msgpack.Decoder(list[AnyEvent])


# One client's reports in one batch: where its previous ones are, the first of their numbers, and themselves.
Mail = tuple[int, int, Sequence[object]]
_MAIL = msgspec.msgpack.Decoder(dict[str, tuple[int, int, list[msgspec.Raw]]])


class AuditRow(NamedTuple):
    seq: int
    time: int
    lasting: int
    entry: str
    details: str


def sealed(value: object) -> bytes:
    """SQLite does not notice a changed byte inside a blob, so each starts with its own checksum."""
    try:
        body = _encode(value)
    except (OverflowError, ValueError) as error:  # so that trading halts in plain sight
        raise JournalError(f"an event cannot be stored ({error}); restart the exchange") from None
    return zlib.crc32(body).to_bytes(4) + body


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
        self._db.set_busy_timeout(round(LOCK_WAIT_SECONDS * 1_000) if waits else 0)

    def commit(self, events: Sequence[Event], mail: Mapping[str, Mail], audit: Sequence[AuditRow]) -> None:
        """All of it or none."""
        last, blob, db = events[-1], sealed(events), self._db
        insert, row = "INSERT INTO batches VALUES (?, ?, ?, ?)", (last.seq, last.time, blob, sealed(mail))
        try:
            if self.checkpoint_due:
                self.checkpoint_due = False
                db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            if audit or self._format < FORMAT:
                db.execute("BEGIN IMMEDIATE")
                if self._format < FORMAT:  # not before, so that a start which fails leaves the file as it was
                    db.execute(f"PRAGMA user_version = {FORMAT}")
                db.executemany("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", audit)
                db.execute(insert, row)
                db.execute("COMMIT")
                self._format = FORMAT
            else:  # one statement is its own transaction, which is cheaper
                db.execute(insert, row)
        except apsw.Error as error:
            raise self._error(error) from None
        finally:
            self._roll_back()
        self.bytes_written += len(blob)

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

    def events_in(self, batch: int) -> list[AnyEvent]:
        blob = self.value("SELECT events FROM batches WHERE last_seq = ?", batch)
        return self.opened(blob, _EVENTS) if blob else []

    def events_back_from(self, seq: int) -> Iterator[Event]:
        """Newest first, as far as they are kept."""
        last = self.value("SELECT min(last_seq) FROM batches WHERE last_seq >= ?", seq) or seq
        sql = "SELECT events FROM batches WHERE last_seq <= ? ORDER BY last_seq DESC LIMIT 1"
        while blob := self.value(sql, last):
            batch = self.opened(blob, _EVENTS)
            yield from (event for event in reversed(batch) if event.seq <= seq)
            last = batch[0].seq - 1

    def mail_back_to(self, client: str, seq: int, number: int) -> Iterator[int]:
        """The batches with a client's reports from this number on, newest first, as far as they are kept."""
        sql, later = "SELECT last_seq, mail FROM batches WHERE last_seq >= ? ORDER BY last_seq LIMIT 1", None
        while seq and (rows := self.query(sql, seq)):
            batch, blob = rows[0]
            mail = self.opened(blob, _MAIL).get(client)
            if mail is None or batch == later:  # the one that was named has gone
                return
            yield batch
            previous, first_number, _ = mail
            seq, later = (previous if first_number > number else 0), batch

    def mail_in(self, client: str, batch: int, decoder: msgspec.msgpack.Decoder[T]) -> Iterator[T]:
        for (blob,) in self.query("SELECT mail FROM batches WHERE last_seq = ?", batch):
            yield from map(decoder.decode, self.opened(blob, _MAIL)[client][2])

    def query(self, sql: str, *parameters: int | str | bytes) -> list[Any]:
        with self._explained():
            return self._db.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: int | str | bytes) -> Any:
        rows = self.query(sql, *parameters)
        return rows[0][0] if rows else None

    def opened(self, blob: bytes, decoder: msgspec.msgpack.Decoder[T]) -> T:
        if not isinstance(blob, bytes) or zlib.crc32(memoryview(blob)[4:]).to_bytes(4) != blob[:4]:
            raise self.damaged("a record fails its checksum")
        try:
            return decoder.decode(memoryview(blob)[4:])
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
        for table in () if is_new else ("batches", "audit", "snapshots"):
            self.query(f"SELECT * FROM {table} LIMIT 1")
        if not read_only:
            self.query("PRAGMA journal_mode = WAL")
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
