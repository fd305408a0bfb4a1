"""From a layout, declared once, to reading, writing and framing.

A layout is written as `Name:type` words. Integers are little-endian, nothing is padded, and an absent value
is all zero bytes, which reads as 0 or as empty text.

    u8 u16 u32 u64   unsigned           c    one character         ts     nanoseconds since 1970
    px px4           dollars x 10,000   sN   text, filled by NUL   date   YYYYMMDD as a number
    zN               reserved
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import groupby, starmap
from struct import Struct, calcsize, pack
from typing import Any

from mock_exchange.basics.columns import spans
from mock_exchange.gateways.session.link import Unreadable

MARKER = b"\xb0\xe3"
HEADER = Struct("<2sHHBxI")  # the marker, the length of all that follows it, the type, a unit and a sequence
TYPE_BYTES = slice(4, 6)
SEQUENCE_ONLY = "<8xI"  # a struct format for the header, which passes over the rest

Fields = dict[str, Any]

_FORMATS = {
    "u8": "B",
    "u16": "H",
    "u32": "I",
    "u64": "Q",
    "px": "q",
    "px4": "i",
    "ts": "Q",
    "date": "I",
    "c": "1s",
}
_START = Struct("<2sHH")  # of a header


class Record:
    """A run of fields: the body of a message, or one of its entries."""

    def __init__(self, declared: str) -> None:
        fields = [word.split(":") for word in declared.split()]
        self.types = {name: kind for name, kind in fields if kind[0] != "z"}
        self.formats = {
            name: _FORMATS.get(kind) or kind[1:] + {"s": "s", "z": "x"}[kind[0]] for name, kind in fields
        }
        self.struct = Struct("<" + "".join(self.formats.values()))
        self.size = self.struct.size
        sizes = (calcsize("<" + each) for each in self.formats.values())
        self._bytes_of = dict(zip(self.formats, starmap(range, spans(sizes)), strict=True))
        self._texts = [name for name in self.types if self.formats[name][-1] == "s"]
        self.blank: Fields = dict.fromkeys(self.types, 0) | dict.fromkeys(self._texts, "")

    def read(self, data: bytes, at: int) -> Fields:
        fields = dict(zip(self.types, self.struct.unpack_from(data, at), strict=True))
        for name in self._texts:
            fields[name] = fields[name].rstrip(b"\0").decode("latin-1")
        return fields

    def write(self, given: Fields) -> bytes:
        """Text that is too long is cut short. A sentence leaves room for the NUL that ends it."""
        fields = self.blank | given
        if "Text" in given:
            fields["Text"] = given["Text"][: len(self._bytes_of["Text"]) - 1]
        for name in self._texts:
            fields[name] = fields[name].encode("latin-1", "replace")
        return self.struct.pack(*fields.values())

    def column(self, name: str, records: bytes) -> bytes:
        """A field of one character, from each of several records."""
        return records[self._bytes_of[name].start :: self.size]

    def write_columns(self, count: int, **columns: Sequence[int] | bytes) -> bytearray:
        """Writes `count` records. A column of text is its values end to end, each at its full length."""
        records = bytearray(count * self.size)
        for name, values in columns.items():
            packed = values if name in self._texts else pack(f"<{count}{self.formats[name]}", *values)
            for at, byte in enumerate(self._bytes_of[name]):
                records[byte :: self.size] = packed[at :: len(self._bytes_of[name])]
        return records

    def is_paired(self, name: str, records: bytes) -> bool:
        """Whether the first two records agree in this field, and the next two, and so on."""
        size = self.size
        return all(records[at :: 2 * size] == records[at + size :: 2 * size] for at in self._bytes_of[name])

    def spans_without(self, *names: str) -> Iterator[range]:
        """Where the other fields' bytes are, with neighbours taken together."""
        for is_left_out, fields in groupby(self._bytes_of, names.__contains__):
            if not is_left_out:
                ranges = [self._bytes_of[name] for name in fields]
                yield range(ranges[0].start, ranges[-1].stop)

    def only(self, *names: str) -> str:
        """A struct format that has these fields, in the record's order, and passes over the others."""
        assert [name for name in self.types if name in names] == list(names)
        return "".join(
            each if name in names else f"{len(self._bytes_of[name])}x" for name, each in self.formats.items()
        )


class Layout:
    def __init__(self, code: int, name: str, body: str = "", entry: str = "") -> None:
        """With an `entry`, the last byte of the body says how many follow."""
        self.code, self.name, self._declared = code, name, body
        self.body, self.entry = Record(body), Record(entry)
        self.size = HEADER.size + self.body.size  # without entries
        self._count = list(self.body.types)[-1] if entry else None
        self.packer = cache(self._packer)

    def __repr__(self) -> str:
        return self.name

    def read(self, message: bytes) -> Fields:
        return self.body.read(message, HEADER.size)

    def entries(self, message: bytes) -> list[Fields]:
        """As many as are whole, since the console keeps only the start of a long message."""
        step = self.entry.size
        starts = range(self.size, len(message) - step + 1, step) if self._count else ()
        return [self.entry.read(message, at) for at in starts]

    def write(self, unit: int = 0, sequence: int = 0, entries: Sequence[Fields] = (), **fields: Any) -> bytes:
        if self._count:
            fields[self._count] = len(entries)
        rest = self.body.write(fields) + b"".join(map(self.entry.write, entries))
        return HEADER.pack(MARKER, HEADER.size - len(MARKER) + len(rest), self.code, unit, sequence) + rest

    def with_entry(self, entry: str) -> "Layout":
        """The same message, with the bytes of an entry divided into other fields."""
        other = Layout(self.code, self.name, self._declared, entry)
        assert other.entry.size == self.entry.size
        return other

    def _packer(self, count: int) -> Callable[..., bytes]:
        """Quickly writes an unsequenced message's header and body, given every value. Add the entries."""
        length = self.size + count * self.entry.size - len(MARKER)
        start = Struct(HEADER.format + self.body.struct.format[1:])
        return partial(start.pack, MARKER, length, self.code, 0, 0)

    def check_size(self, size: int, data: bytes, at: int) -> None:
        """Of a message that starts at `at`, as soon as it can be told, so that nobody waits for nonsense."""
        if not self._count:
            expected = self.size
        elif size >= self.size and len(data) >= at + self.size:
            expected = self.size + data[at + self.size - 1] * self.entry.size
        else:
            expected = max(size, self.size)
        if size != expected:
            raise Unreadable(f"this {self.name} must have {expected:,} bytes, not {size:,}")


class Untraded(Layout):
    """A message of which only the start is known, which is enough to reject it."""

    def check_size(self, size: int, data: bytes, at: int) -> None:
        if size < self.size:
            raise Unreadable(f"a {self.name} has more than {size} bytes")


class Framer:
    def __init__(self, layouts: Mapping[int, Layout]) -> None:
        self.pending = b""  # the start of a message; after an error, the one at fault
        self._layouts = layouts

    def feed(self, data: bytes) -> Iterator[bytes]:
        data, at = self.pending + data, 0
        layouts, end = self._layouts, len(data)
        try:
            while at + _START.size <= end:
                marker, length, code = _START.unpack_from(data, at)
                if marker != MARKER:
                    break
                if (layout := layouts.get(code)) is None:
                    raise Unreadable(f"0x{code:04X} is not a type that a BOE v3 client sends")
                size = length + len(MARKER)
                layout.check_size(size, data, at)
                if at + size > end:
                    return
                at += size
                yield data[at - size : at]
            if not MARKER.startswith(start := data[at : at + 2]):
                raise Unreadable(_not_boe(start))
        finally:
            self.pending = data[at : at + (1 << 16) + 1]


def type_of(message: bytes) -> int:
    return int.from_bytes(message[TYPE_BYTES], "little")


def _not_boe(start: bytes) -> str:
    known = {b"\xba\xba": "BOE v2", b"8=": "FIX", b"\x16\x03": "TLS", b'{"': "JSON"}.get(start)
    return f"BOE v3 starts with B0 E3, not {start.hex(' ').upper()}" + (
        f", which is {known}" if known else ""
    )
