"""Every message of the clients that have `wire_log` on, kept across restarts.

It is evidence and no part of the state, so it has a file of its own beside the journal. It is written after
the messages have gone, and a failure to write it never stops trading.

A message's key is its offset in all that its client has ever logged. So keeping the last so many bytes is one
deletion from the front.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import apsw

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.units import LARGEST

_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS messages (
    client TEXT, offset INTEGER, time INTEGER, inbound INTEGER, data BLOB, fate TEXT,
    PRIMARY KEY (client, offset)
);
"""
_ROW_BYTES = 80  # the storage that a row takes, besides the message itself
_ROWS_A_READ = 64
_EXTRA_ROWS_A_DELETION = 200  # so that a lowered limit is reached a little at a time

log = logging.getLogger(__name__)


class Passage(NamedTuple):
    """A message, as it passed between a client and the exchange."""

    time: int
    inbound: bool
    data: bytes
    fate: str | None  # if it did not arrive as it was meant to


class WireLog:
    def __init__(self, path: Path | None) -> None:
        """Without a path it lives in memory. The file is made when the first message comes."""
        self.path = path
        self.unsaved: dict[str, list[Passage]] = {}  # by client
        self._db: apsw.Connection | None = None
        self._ends: dict[str, int] = {}
        self._is_failing = False

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None

    def save(self, most_bytes: int) -> None:
        """`most_bytes` is for each client."""
        unsaved, self.unsaved = self.unsaved, {}
        try:
            with (db := self._open()):
                for client, passages in unsaved.items():
                    self._append(db, client, passages, most_bytes)
        except (apsw.Error, OSError) as error:
            if not self._is_failing:
                log.warning(
                    "messages are missing from the wire log, as %s cannot be written: %s", self.path, error
                )
            self._is_failing = True
        else:
            self._is_failing = False

    def back(self, client: str) -> Iterator[list[tuple[int, Passage]]]:
        """A few at a time, newest first, each with its key."""
        sql = "SELECT offset, time, inbound, data, fate FROM messages WHERE client = ? AND offset < ?"
        newest, before = f"ORDER BY offset DESC LIMIT {_ROWS_A_READ}", LARGEST
        try:
            while self._exists():
                rows: list[Any] = self._open().execute(f"{sql} {newest}", (client, before)).fetchall()
                if not rows:
                    return
                yield [(row[0], Passage._make(row[1:])) for row in rows]
                before = rows[-1][0]
        except (apsw.Error, OSError) as error:
            raise PitwatchError(f"cannot read {self.path}: {error}; it is safe to delete") from None

    def forget(self, client: str) -> None:
        """Delete a client's messages, because its id may now be another firm's."""
        self.unsaved.pop(client, None)
        with suppress(apsw.Error, OSError):
            if self._exists():
                self._open().execute("DELETE FROM messages WHERE client = ?", (client,))

    def _exists(self) -> bool:
        return self._db is not None or (self.path is not None and self.path.exists())

    def _open(self) -> apsw.Connection:
        if self._db is None:
            if self.path and not self.path.exists():  # made here, because SQLite would let others read it
                self.path.touch(0o600)
            db = apsw.Connection(str(self.path or ":memory:"))
            db.execute(_SCHEMA).fetchall()
            self._db = db
        return self._db

    def _append(self, db: apsw.Connection, client: str, passages: list[Passage], most_bytes: int) -> None:
        if client not in self._ends:
            last = "SELECT offset + length(data) FROM messages WHERE client = ? ORDER BY offset DESC LIMIT 1"
            self._ends[client] = (db.execute(last, (client,)).get or 0) + _ROW_BYTES
        end, rows = self._ends[client], []
        for passage in passages:
            rows.append((client, end, *passage))
            end += len(passage.data) + _ROW_BYTES
        db.executemany("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?)", rows)
        if end > most_bytes:
            oldest = "SELECT rowid FROM messages WHERE client = ? AND offset < ? ORDER BY offset LIMIT ?"
            most_rows = (end - self._ends[client]) // _ROW_BYTES + _EXTRA_ROWS_A_DELETION
            db.execute(
                f"DELETE FROM messages WHERE rowid IN ({oldest})", (client, end - most_bytes, most_rows)
            )
        self._ends[client] = end
