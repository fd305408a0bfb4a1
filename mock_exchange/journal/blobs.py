"""Records as the journal stores them: a CRC-32, and then MessagePack that may be deflated."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

import msgspec

from mock_exchange.basics.errors import JournalError

# A row is read or deleted within one turn, so it is kept under both of these, unless it is a single record.
ROW_RECORDS = 1_000
ROW_BYTES = 256 << 10
_FIRST_TRY = 100  # records, from which their size is learnt
_DEFLATED = 0x78  # zlib's first byte. To MessagePack that is the number 120, which no blob holds

T = TypeVar("T")

_encode = msgspec.msgpack.Encoder().encode


def sealed(value: object) -> bytes:
    """SQLite does not notice a changed byte inside a blob, so each starts with its own checksum."""
    try:
        return _with_checksum(_encode(value))
    except (OverflowError, ValueError) as error:  # so that trading halts in plain sight
        raise JournalError(f"an event cannot be stored ({error}); restart the exchange") from None


def deflated(blob: bytes) -> bytes:
    return _with_checksum(zlib.compress(memoryview(blob)[4:], level=1))


def body_of(blob: object) -> bytes | memoryview | None:
    """The MessagePack in a blob, or None if the blob fails its checksum."""
    if not isinstance(blob, bytes):
        return None
    body = memoryview(blob)[4:]
    if not body or zlib.crc32(body).to_bytes(4) != blob[:4]:
        return None
    return zlib.decompress(body) if body[0] == _DEFLATED else body


def may_hold(blob: object, words: Sequence[bytes]) -> bool:
    """False only if the blob is sound and has none of the words, which is far quicker than decoding it."""
    if not isinstance(blob, bytes) or not isinstance(body_of(blob), memoryview):
        return True
    return any(map(blob.__contains__, words))


def in_rows(records: Iterable[T]) -> Iterator[tuple[list[T], bytes]]:
    """Cuts the records into runs that each fit a row, and gives each run with its blob."""
    unread, count = iter(records), _FIRST_TRY
    waiting: list[T] = []
    while waiting := waiting + list(islice(unread, max(count - len(waiting), 0))):
        blob = sealed(run := waiting[:count])
        if len(blob) <= ROW_BYTES or len(run) == 1:
            yield run, blob
            del waiting[:count]
        fitting = len(run) * ROW_BYTES * 3 // 4 // len(blob)  # with room for the next ones to be larger
        count = min(max(fitting, 1), ROW_RECORDS)


def _with_checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4) + body
