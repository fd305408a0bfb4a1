"""FIX bytes: finding messages in a stream, reading their fields, and writing them.

Text is Latin-1, which maps bytes to characters one to one, so whatever a client sends can be echoed exactly.
"""

import re
import zlib
from collections import deque
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from typing import Any

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import MILLISECOND, SECOND, from_datetime, to_datetime
from mock_exchange.gateways.session.link import Unreadable

SOH = "\x01"
VERSIONS = ("FIX.4.2", "FIX.4.4")

# Raw-data fields may hold any byte, SOH included. Each follows a field that gives its length.
_DATA_AFTER = {"93": "89"} | {
    str(length): str(length + 1) for length in (90, 95, 212, *range(348, 365, 2), 445, 618, 621)
}

_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,12})\x01(?=(35=)?)")
_HEAD_SO_FAR = re.compile(rb"8=FIX[^\x01]{0,8}(\x01(9(=\d{0,12})?)?)?\Z")
_PLAIN_FIELDS = re.compile(r"(?:[^=\x01]*+=[^=\x01]*+\x01)++").fullmatch
_TRAILER_BYTES = 7
_MAX_BYTES_REMEMBERED = 8_192
_SIGHTINGS_TO_COMPILE = 50  # by when reading field by field has cost as much as compiling a pattern
_MAX_TAGS_COMPILED = 256  # compiling more would make other clients wait
_TRAILERS = [b"10=%03d\x01" % value for value in range(256)]


def checksum(data: bytes) -> int:
    # Adler-32's low half is one plus the sum of the bytes, modulo 65521. That is out of reach for 256
    # bytes, or for 512 that are ASCII.
    if len(data) <= 256 or (len(data) <= 512 and data.isascii()):
        return (zlib.adler32(data) - 1) & 0xFF
    return sum(zlib.adler32(data[at : at + 256]) - 1 for at in range(0, len(data), 256)) & 0xFF


class Garbled(bytes):
    """Bytes that are not a message. FIX says to ignore them."""

    why: str


def _garbled(data: bytes | bytearray, why: str) -> Garbled:
    garbled = Garbled(data)
    garbled.why = why
    return garbled


class Framer:
    """Gives the same messages however TCP splits or joins the bytes."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()
        self._needed = 0

    def feed(self, data: bytes) -> Iterator[bytes]:
        if self._buffer:
            self._buffer += data
            if len(self._buffer) < self._needed:
                return
            data = bytes(self._buffer)
            self._buffer.clear()
        at, size, self._needed = 0, len(data), 0
        while at < size:
            why = "it does not start with 8=FIX and 9=BodyLength"
            if head := _HEAD.match(data, at):
                end = head.end() + int(head[1])
                if end - at > self._max_bytes:
                    raise Unreadable(
                        f"a message of {end - at:,} bytes is over the limit of {self._max_bytes:,}"
                    )
                if (after := end + _TRAILER_BYTES) > size:
                    self._needed = after - at
                    break
                if data.startswith(b"\x0110=", end - 1) and data[end + 6] == 1:
                    message, expected, at = data[at:after], checksum(data[at:end]), after
                    if not message.endswith(_TRAILERS[expected]):
                        message = _garbled(message, f"CheckSum (10) should be {expected:03}")
                    yield message if head[2] else _garbled(message, "MsgType (35) is not the third field")
                    continue
                why = f"BodyLength (9) of {int(head[1])} does not lead to the CheckSum (10)"
            elif _START.startswith(data[at : at + len(_START) + 1]) or _HEAD_SO_FAR.match(data, at):
                break
            resume = _next_start(data, at + 1)
            yield _garbled(data[at:resume], why)
            at = resume
        self._buffer += data[at:]


def _next_start(data: bytes, at: int) -> int:
    """Where a message starts, or might once more bytes arrive."""
    found = data.find(_START, at)
    if found >= 0:
        return found
    return next(
        i for i in range(max(at, len(data) - len(_START)), len(data) + 1) if _START.startswith(data[i:])
    )


class Layout:
    """A message's tags, in order. A client sends the same few over and over, so each is worked out once."""

    def __init__(self, tags: tuple[str, ...]) -> None:
        self.tags = tags
        self.is_plain = all(map(str.isdigit, tags)) and _DATA_AFTER.keys().isdisjoint(tags)
        self.sightings = 0
        self.verdicts: dict[tuple[str, str], list[tuple[int, int]]] = {}  # for `validation`
        self.extras: dict[str, Any] = {}  # for `extras`, by MsgType
        self.plans: dict[type, Any] = {}  # whatever else a reader has worked out, by its class

    @property
    def is_worth_compiling(self) -> bool:
        return (
            self.is_plain and self.sightings >= _SIGHTINGS_TO_COMPILE and len(self.tags) <= _MAX_TAGS_COMPILED
        )

    @cached_property
    def match(self) -> Callable[[str], re.Match[str] | None]:
        """Reads a whole message of this layout at one stroke."""
        return re.compile("".join(f"{tag}=([^{SOH}]*+){SOH}" for tag in self.tags)).fullmatch


_known_layout = lru_cache(maxsize=256)(Layout)


class Message:
    """Fields in order, and by tag. Of a repeated tag, `get` gives the last."""

    __slots__ = ("fields", "get", "layout", "size", "text", "type", "values")
    values: Sequence[str]

    def __init__(self, data: bytes, recent: deque[Layout] | None = None) -> None:
        """`recent` are the layouts that this sender has lately used. They are tried first, and added to."""
        self.text = text = data.decode("latin-1")
        for layout in recent or ():
            if match := layout.match(text):
                self.values = match.groups()
                break
        else:
            tags, self.values = _split(text)
            layout = (_known_layout if len(data) <= _MAX_BYTES_REMEMBERED else Layout)(tuple(tags))
            layout.sightings += 1
            if recent is not None and layout.is_worth_compiling:
                recent.appendleft(layout)
        self.layout, self.size = layout, len(data)
        self.fields = dict(zip(layout.tags, self.values))  # noqa: B905 - they match, and `strict` is slow
        self.get = self.fields.get
        self.type = self.values[2] if len(self.values) > 2 else ""  # the framer has checked its place

    def without(self, tags: Container[str]) -> "Message":
        pairs = zip(self.tags, self.values, strict=True)
        return Message(
            "".join(f"{tag}={value}{SOH}" for tag, value in pairs if tag not in tags).encode("latin-1")
        )

    @property
    def version(self) -> str:
        return self.values[0]

    @property
    def tags(self) -> tuple[str, ...]:
        return self.layout.tags


def _split(text: str) -> tuple[list[str], list[str]]:
    """Split into tags and values. That takes one call, unless a value may hold `=` or SOH."""
    if not _PLAIN_FIELDS(text):
        return _field_by_field(text)
    parts = text[:-1].replace("=", SOH).split(SOH)
    tags = parts[::2]
    return (tags, parts[1::2]) if _DATA_AFTER.keys().isdisjoint(tags) else _field_by_field(text)


def _field_by_field(text: str) -> tuple[list[str], list[str]]:
    tags: list[str] = []
    values: list[str] = []
    at = 0
    while (end := text.find(SOH, at)) >= 0:
        tag, _, value = text[at:end].partition("=")
        if tags and _DATA_AFTER.get(tags[-1]) == tag and (length := whole(values[-1])) is not None:
            start = at + len(tag) + 1
            if (
                text[start + length : start + length + 1] == SOH
                and start + length < len(text) - _TRAILER_BYTES
            ):
                end, value = start + length, text[start : start + length]
        tags.append(tag)
        values.append(value)
        at = end + 1
    return tags, values


def whole(text: str | None) -> int | None:
    return int(text) if text and text.isdigit() and text.isascii() and len(text) < 19 else None


def template(*tags: str) -> str:
    """For `%`. Messages that are written by the thousand use one of these, made once."""
    return "".join(f"{tag}=%s{SOH}" for tag in tags)


def write(fields: Mapping[str, object]) -> str:
    """A field whose value is None is left out."""
    return "".join(f"{tag}={value}{SOH}" for tag, value in fields.items() if value is not None)


def text(sentence: str) -> str:
    """Text (58)."""
    return f"58={printable(sentence)}{SOH}"


def encode(version: str, body: str) -> bytes:
    """`body` runs from 35= to the SOH before the checksum."""
    message = f"8={version}\x019={len(body)}\x01{body}".encode("latin-1", "replace")
    return message + _TRAILERS[checksum(message)]


@lru_cache(maxsize=64)
def timestamp(time: int) -> str:
    return f"{_to_the_second(time // SECOND)}.{time // MILLISECOND % 1_000:03}"


@lru_cache(maxsize=64)
def _to_the_second(seconds: int) -> str:
    return f"{to_datetime(seconds * SECOND):%Y%m%d-%H:%M:%S}"


@lru_cache(maxsize=64)
def read_timestamp(text: str) -> int | None:
    second, fraction = _read_second(text[:17]), text[18:]
    if second is None or len(text) == 17:
        return second
    if text[17] != "." or whole(fraction) is None:
        return None
    return second + int(fraction[:9].ljust(9, "0"))


@lru_cache(maxsize=256)
def _read_second(text: str) -> int | None:
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)", text, re.ASCII)
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups())
    try:
        return from_datetime(datetime(year, month, day, hour, minute, tzinfo=UTC)) + second * SECOND
    except ValueError:
        return None
