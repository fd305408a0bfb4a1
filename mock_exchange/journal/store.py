"""The journal's SQLite file. docs/journal.md describes the format."""

import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from mock_exchange.basics.errors import JournalError
from mock_exchange.engine.events import AnyEvent, Event

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"PitW")
_ROWS_A_READ = 64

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


def _mode(path: Path, read_only: bool) -> str:
    """Even a reader needs to make files beside the journal, unless it is told that nobody is writing."""
    if not read_only:
        return "mode=rw"
    is_archived = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    return "immutable=1" if is_archived else "mode=ro"


class Journal:
    def __init__(self, path: Path | None, *, read_only: bool = False) -> None:
        """Without a path the journal lives in memory."""
        self.path = path
        self.bytes_written = 0  # of events, counting those read back: the work that a restart would have
        if read_only and not (path and path.exists()):
            raise JournalError(f"there is no journal at {path}; `pitwatch serve` writes one")
        with self._explained():
            if path and not read_only:
                os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
            uri = f"{path.absolute().as_uri()}?{_mode(path, read_only)}" if path else ":memory:"
            self._db = sqlite3.connect(
                uri, uri=True, isolation_level=None, timeout=0.1 if not read_only else 5
            )
        try:
            self._check_format(read_only)
        except JournalError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def sync_every_commit(self, strict: bool) -> None:
        self.query(f"PRAGMA synchronous = {'FULL' if strict else 'NORMAL'}")
        self.query(f"PRAGMA fullfsync = {int(strict)}")  # macOS's plain fsync stops at the drive's cache

    def commit(self, events: Sequence[Event], mail: Mapping[str, Mail], audit: Sequence[AuditRow]) -> None:
        """All of it or none."""
        last, blob, db = events[-1], sealed(events), self._db
        try:
            if audit:  # otherwise one statement is its own transaction, which is cheaper
                db.execute("BEGIN IMMEDIATE")
                db.executemany("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", audit)
            db.execute("INSERT INTO batches VALUES (?, ?, ?, ?)", (last.seq, last.time, blob, sealed(mail)))
            db.commit()
        except sqlite3.Error as error:
            raise self._error(error) from None
        finally:
            if db.in_transaction:
                db.rollback()
        self.bytes_written += len(blob)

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

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with self._explained():
            return self._db.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: object) -> Any:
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

    def _check_format(self, read_only: bool) -> None:
        """Looks before it writes, so that a file which is not ours is left untouched."""
        application, version = self.value("PRAGMA application_id"), self.value("PRAGMA user_version")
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
        if read_only:
            return
        self.query("PRAGMA journal_mode = WAL")
        self.query(f"PRAGMA journal_size_limit = {80 << 20}")
        if is_new:
            with self._explained():
                self._db.executescript(_SCHEMA)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise self._error(error) from None

    def _error(self, error: sqlite3.Error | OSError) -> JournalError:
        code = getattr(
            error, "sqlite_errorcode", sqlite3.SQLITE_ERROR if isinstance(error, sqlite3.Error) else 0
        )
        if code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            return self.damaged(str(error))
        cause = error.strerror if isinstance(error, OSError) else str(error)
        hint = " (is the disk full?)" if code & 0xFF == sqlite3.SQLITE_IOERR else ""
        return JournalError(f"cannot use the journal {self.path}: {cause}{hint}")
