"""The checks that end in a session-level Reject, with the standard's reason codes."""

from collections import Counter
from enum import IntEnum

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.gateways.fix.codec import Message, read_timestamp, timestamp, whole
from mock_exchange.gateways.fix.dictionary import MESSAGE_TYPES, named

SENDING_TIME_TOLERANCE = 120 * SECOND


class Reason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_WITHOUT_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    BAD_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    REPEATED_TAG = 13  # from here on, FIX 4.4 only
    GROUP_COUNT = 16


class Invalid(Exception):
    def __init__(self, reason: Reason, tag: str | None, text: str) -> None:
        super().__init__(text)
        self.reason = reason
        self.tag = tag


def missing(tag: str) -> Invalid:
    return Invalid(Reason.REQUIRED_TAG_MISSING, tag, f"{named(tag)} is missing")


def malformed(tag: str, value: str) -> Invalid:
    return Invalid(Reason.BAD_FORMAT, tag, f"{named(tag)} cannot be {excerpt(value)}")


def out_of_range(tag: str, value: object, allowed: str) -> Invalid:
    return Invalid(
        Reason.VALUE_OUT_OF_RANGE, tag, f"{named(tag)} must be {allowed}, not {excerpt(str(value))}"
    )


def number(message: Message, tag: str) -> int:
    value = whole(message.fields[tag])
    if value is None:
        raise malformed(tag, message.fields[tag])
    return value


def flag(message: Message, tag: str) -> bool | None:
    value = message.get(tag)
    if value not in (None, "Y", "N"):
        raise out_of_range(tag, value, "Y or N")
    return None if value is None else value == "Y"


def check_comp_ids(message: Message, sender: str | None, target: str) -> None:
    """One that is missing is a lesser fault, which `check` reports."""
    for tag, expected in (("49", sender), ("56", target)):
        if message.get(tag, expected) != expected:
            text = f"{named(tag)} must be {expected}, not {excerpt(message.fields[tag])}"
            raise Invalid(Reason.COMP_ID, tag, text)


def check_times(message: Message, now: int) -> None:
    sent = read_timestamp(message.get("52", "")) or _time(message, "52")
    if abs(sent - now) > SENDING_TIME_TOLERANCE:
        text = f"{named('52')} is over 120 s from the exchange's clock, which reads {timestamp(now)} UTC"
        raise Invalid(Reason.SENDING_TIME, "52", text)
    if message.get("43") == "Y" and message.values[2] != "4" and _time(message, "122") > sent:
        raise Invalid(Reason.SENDING_TIME, "122", f"{named('122')} is later than {named('52')}")


def _time(message: Message, tag: str) -> int:
    written = message.get(tag)
    if written is None:
        raise missing(tag)
    time = read_timestamp(written)
    if time is None:
        raise malformed(tag, written)
    return time


# Only what the exchange needs is required: HandlInst and TransactTime, say, are not.
_REQUIRED = {
    "1": ("112",),
    "2": ("7", "16"),
    "4": ("36",),
    "A": ("108",),
    "D": ("11", "55", "54", "38", "40"),
    "F": ("11",),
    "G": ("11", "41"),
    "H": ("11",),
    "S": ("117", "55"),
    "Z": ("117", "298"),
    "i": ("117", "296"),
    "q": ("11", "530"),
}

# Tags that the exchange reads, and that belong to no repeating group. Of any other it cannot tell.
_SINGLE = {*map(str, (8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 115, 122, 7, 16, 36, 108, 112, 117, 123, 141))}
_SINGLE |= {*map(str, (298, 530, 554, 7692, 7700, 8013))}
_TERMS = {
    *map(str, (11, 38, 40, 41, 44, 47, 54, 55, 59, 126, 132, 133, 134, 135, 200, 201, 202, 205, 432, 541))
}
_ONE_SET_OF_TERMS = ("D", "F", "G", "H", "S", "q")

# A group's count tag, and the tag that starts each of its entries.
_GROUPS = {
    "78": "79",
    "232": "233",
    "296": "302",
    "384": "372",
    "386": "336",
    "453": "448",
    "454": "455",
    "555": "600",
    "627": "628",
    "711": "311",
    "802": "523",
}
_QUOTE_ENTRY_START = {"i": "299", "Z": "55"}


def check(message: Message, version: str) -> None:
    layout, tags, key = message.layout, message.layout.tags, (version, message.values[2])
    if (groups := layout.verdicts.get(key)) is None:
        groups = _check_layout(*key, tags)
        if key[1] in _REQUIRED or key[1] == "0":  # and not whatever a client makes up, so they stay few
            layout.verdicts[key] = groups
    if not all(message.values):
        tag = tags[message.values.index("")]
        raise Invalid(Reason.TAG_WITHOUT_VALUE, tag, f"{named(tag)} has no value")
    for at, entries in groups:
        if whole(message.values[at]) != entries:
            text = f"{named(tags[at])} is {excerpt(message.values[at])}, but {entries} entries follow"
            raise Invalid(Reason.GROUP_COUNT, tags[at], text)


def _check_layout(version: str, kind: str, tags: tuple[str, ...]) -> list[tuple[int, int]]:
    """Raises `Invalid`, or gives the place of each group's count and the entries that really follow it."""
    counts = Counter(tags)
    for tag, count in counts.items():
        if not whole(tag):
            raise Invalid(Reason.INVALID_TAG, None, f"{excerpt(tag)!r} is not a tag number")
        if count > 1 and (tag in _SINGLE or (tag in _TERMS and kind in _ONE_SET_OF_TERMS)):
            raise Invalid(Reason.REPEATED_TAG, tag, f"{named(tag)} appears {count} times")
    if kind not in MESSAGE_TYPES[version] and not kind.startswith("U"):  # U is for private messages
        raise Invalid(Reason.INVALID_MSG_TYPE, "35", f"{excerpt(kind)!r} is not a {version} MsgType")
    for tag in ("49", "56", "52", *_REQUIRED.get(kind, ())):
        if tag not in counts:
            raise missing(tag)

    starts = _GROUPS | {"295": _QUOTE_ENTRY_START.get(kind, "")} if kind in _REQUIRED else {}
    entries: dict[int, int] = {}
    open_groups: dict[str, int] = {}  # by the tag that starts an entry
    for at, tag in enumerate(tags):
        if tag in starts:
            entries[at], open_groups[starts[tag]] = 0, at
        elif tag in open_groups:
            entries[open_groups[tag]] += 1
    return list(entries.items())
