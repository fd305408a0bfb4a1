"""BOE's entry in the list of protocols."""

from collections.abc import Mapping

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import to_datetime
from mock_exchange.config.model import Client, Venue
from mock_exchange.config.passwords import has_password
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.acceptor import PROTOCOL, BoeAcceptor
from mock_exchange.gateways.boe.codec import HEADER, MARKER, Fields, Record, type_of
from mock_exchange.gateways.boe.terms import SIDES, decimal
from mock_exchange.gateways.session.gateway import HIDDEN, Address, Decoded, Gateway

_MEANINGS: dict[str, Mapping[str, str]] = {
    "Side": SIDES,
    "OrdType": {"1": "market", "2": "limit", "3": "stop", "4": "stop limit"},
    "TimeInForce": {
        "0": "day",
        "1": "GTC",
        "2": "at the open",
        "3": "IOC",
        "4": "FOK",
        "6": "GTD",
        "7": "at the close",
    },
    "PutOrCall": {"0": "put", "1": "call"},
}


def _decode(data: bytes) -> Decoded | None:
    layout = layouts.ALL.get(type_of(data))
    if not (data.startswith(MARKER) and layout and len(data) >= layout.size):
        return None
    _, _, _, unit, sequence = HEADER.unpack_from(data)
    fields = [(name, str(value)) for name, value in (("Unit", unit), ("Sequence", sequence)) if value]
    fields += _shown(layout.body, layout.read(data))
    for place, entry in enumerate(layout.entries(data), 1):
        fields += [("Entry", str(place)), *_shown(layout.entry, entry)]
    return Decoded(layout.name, layout in (layouts.CLIENT_HEARTBEAT, layouts.SERVER_HEARTBEAT), fields)


def _shown(record: Record, fields: Fields) -> list[tuple[str, str]]:
    """Zero means absent, except in a quantity."""
    quantities = ("LeavesQty", "Count", "OrderQty")
    given = (name for name, value in fields.items() if value not in (0, "", " ") or name.endswith(quantities))
    return [(name, _as_text(name, record.types[name], fields[name])) for name in given]


def _as_text(name: str, kind: str, value: int | str) -> str:
    if name == "Password":
        return HIDDEN
    if isinstance(value, str):
        meaning = _MEANINGS.get(name, {}).get(value)
        return f"{value} ({meaning})" if meaning else printable(value)
    if kind == "ts":
        return to_datetime(value).isoformat()
    return decimal(value).removesuffix("00") if kind.startswith("px") else str(value)


def _how_to_connect(address: Address, venue: Venue, client: Client) -> list[str]:
    password = " Password=..." if has_password(client) else ""
    return [
        f"{PROTOCOL} to {address}, as its {client.port_kind} port",
        f"SessionId={client.session_id} SessionSubId={client.session_sub_id}{password}",
        f"Matching units: {venue.matching_units}. `pitwatch symbols` lists the series' ids",
    ]


def _logon_names(venue: Venue, clients: list[Client]) -> dict[str, list[str]]:
    return {"sessions": [f"{client.session} ({client.id})" for client in clients]}


BOE = Gateway(
    "boe",
    "BOE",
    ("boe",),
    9877,
    BoeAcceptor,
    _decode,
    _how_to_connect,
    _logon_names,
    is_optional=True,
    is_binary=True,
    has_backup=True,
)
