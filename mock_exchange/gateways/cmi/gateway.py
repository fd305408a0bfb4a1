"""The line protocol, as the rest of the exchange knows it."""

import re

import msgspec

from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Client, Venue
from mock_exchange.config.passwords import has_password
from mock_exchange.gateways.cmi.acceptor import CmiAcceptor
from mock_exchange.gateways.cmi.messages import SECRET_KEY, as_text, loosely
from mock_exchange.gateways.session.gateway import HIDDEN, Address, Decoded, Gateway


def _decode(data: bytes) -> Decoded | None:
    message = loosely(data)
    if not message:  # malformed, or cut short for keeping
        kind = re.match(rb'\{\s*"type"\s*:\s*"(\w{1,20})"', data)
        return Decoded(kind[1].decode(), False, [("", "too long or malformed to show")]) if kind else None
    name = as_text(message.pop("type", None)) or "untyped"
    fields = [
        (excerpt(key), HIDDEN if SECRET_KEY.search(key) else excerpt(_plain(value), 300))
        for key, value in message.items()
        if value is not None
    ]
    return Decoded(excerpt(name), name.startswith("heartbeat"), fields)


def _plain(value: object) -> str:
    try:
        return value if isinstance(value, str) else msgspec.json.encode(value).decode()
    except RecursionError:
        return "nested too deeply to show"


def _how_to_connect(address: Address, venue: Venue, client: Client) -> list[str]:
    host, port, tls = address
    extra = ',"n":20,"heartbeat":"periodic"' if client.api == "cmi2" else ""
    extra += ',"password":"..."' if has_password(client) else ""
    return [
        f"openssl s_client -quiet -connect {host}:{port}" if tls else f"nc {host} {port}",
        f'{{"type":"logon","client":"{client.id}"{extra}}}',
    ]


def _logon_names(venue: Venue, clients: list[Client]) -> dict[str, list[str]]:
    return {"clients": [client.id for client in clients]}


CMI = Gateway("cmi", "CMi", ("cmi", "cmi2"), 9879, CmiAcceptor, _decode, _how_to_connect, _logon_names)
