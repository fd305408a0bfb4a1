"""A message from either protocol as named fields, for a person to read. Passwords are hidden."""

import re
from typing import NamedTuple

import msgspec

from mock_exchange.basics.text import excerpt
from mock_exchange.gateways.cmi.messages import as_text, loosely
from mock_exchange.gateways.fix.codec import Garbled, Message
from mock_exchange.gateways.fix.dictionary import MESSAGE_NAMES, SECRET_TAGS, TAG_NAMES, VALUE_NAMES
from mock_exchange.gateways.fix.tags import MsgType, Tag

HIDDEN = "(hidden)"
_FRAMING_TAGS = (
    Tag.BeginString,
    Tag.BodyLength,
    Tag.CheckSum,
    Tag.MsgType,
    Tag.SenderCompID,
    Tag.TargetCompID,
)
_SECRET_KEY = re.compile("pas|pwd|secret", re.IGNORECASE)  # a misspelt key holds a real password


class Decoded(NamedTuple):
    name: str
    heartbeat: bool
    fields: list[tuple[str, str]]


def decode(data: bytes) -> Decoded:
    if isinstance(data, Garbled):  # no telling where a password sits in it
        return Decoded("garbled", False, [("why", data.why)])
    return _fix(Message(data)) if data.startswith(b"8=FIX") else _line(data)


def _fix(message: Message) -> Decoded:
    fields = []
    for tag, value in zip(message.tags, message.values, strict=True):
        if tag not in _FRAMING_TAGS:
            meaning = VALUE_NAMES.get(tag, {}).get(value)
            shown = (
                HIDDEN if tag in SECRET_TAGS else f"{value} ({meaning})" if meaning else excerpt(value, 300)
            )
            fields.append((TAG_NAMES.get(tag, excerpt(tag, 12)), shown))
    kind = message.get(Tag.MsgType, "")
    return Decoded(
        MESSAGE_NAMES.get(kind, f"35={excerpt(kind)}"),
        kind in (MsgType.Heartbeat, MsgType.TestRequest),
        fields,
    )


def _line(data: bytes) -> Decoded:
    message = loosely(data)
    if not message:  # malformed, or cut short for keeping
        kind = re.match(rb'\{\s*"type"\s*:\s*"(\w{1,20})"', data)
        return Decoded(
            kind[1].decode() if kind else "unreadable", False, [("", "too long or malformed to show")]
        )
    name = as_text(message.pop("type", None)) or "untyped"
    fields = [
        (excerpt(key), HIDDEN if _SECRET_KEY.search(key) else excerpt(_plain(value), 300))
        for key, value in message.items()
        if value is not None
    ]
    return Decoded(excerpt(name), name.startswith("heartbeat"), fields)


def _plain(value: object) -> str:
    try:
        return value if isinstance(value, str) else msgspec.json.encode(value).decode()
    except RecursionError:
        return "nested too deeply to show"
