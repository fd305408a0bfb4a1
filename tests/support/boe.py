"""A BOE client for tests. It places fields by offset, and shares nothing with the product's layouts."""

import struct
from datetime import datetime
from decimal import Decimal

from tests.support.peers import CALL, Peer
from tests.support.venue import CONFIG, LISTINGS, Pipe

# id: the firm, its SessionId and SessionSubId, and the kind of port
PORTS = {
    "ALDR-BOE1": ("Alder Markets", "ALDR", "0001", "order"),
    "ALDR-BQ1": ("Alder Markets", "ALDR", "0002", "quoting"),
    "ALDR-BP1": ("Alder Markets", "ALDR", "0003", "purge"),
    "BRCH-BOE1": ("Birch Securities", "BRCH", "0001", "order"),
}
CLIENTS = (
    LISTINGS
    + '[[listings]]\nunderlying = "AAPL"\nexpiries = ["2049-12-17"]\n'
    + "strikes = { from = 200, to = 250, step = 5 }\n"
    + "".join(
        f'[[clients]]\nid = "{client}"\nfirm = "{firm}"\napi = "boe"\nefid = "{client[:4]}"\n'
        f'session_id = "{session}"\nsession_sub_id = "{sub}"\nport_kind = "{kind}"\n'
        for client, (firm, session, sub, kind) in PORTS.items()
    )
)
VENUE = CONFIG.replace("[venue]", "[venue]\nmatching_units = 2") + CLIENTS  # SPY is unit 1, and AAPL unit 2

_ORDER = (
    "id@12:20s side@32:1s qty@33:I efid@37:4s price@45:q exec_inst@53:1s type@54:1s tif@55:1s min_qty@56:I "
    "floor@60:I symbol@64:8s capacity@72:1s routing@73:4s account@77:16s display@93:1s prevent@94:3s "
)
_KILL = "id@12:20s efid@32:4s root@40:6s inst@46:8s sent@54:Q "
_QUOTES = "id@12:16s efid@28:4s clearing@32:4s "
# name: its type, its size without entries, its fields, and the size and fields of an entry
SENT = {
    "login": (0x0001, 32, "session@12:4s sub@16:4s password@20:10s replay@30:1s", 5, "unit@0:B last@1:I"),
    "logout": (0x0002, 12, ""),
    "heartbeat": (0x0003, 12, ""),
    "order": (0x07D1, 205, _ORDER + "expires@97:Q maturity@105:I strike@109:q right@117:1s open_close@118:1s "
              "party@123:4s eligible@127:1s range@129:I stop@133:q destination@150:1s auction@151:Q "
              "router@159:4s group@163:H compression@191:1s pit@192:4s pit_inst@196:1s price_type@201:1s "
              "attributed@128:1s strategy@141:6s delivery@147:3s subsidy@200:1s held@202:1s"),
    "short order": (0x07D2, 129, _ORDER + "open_close@97:1s group@119:H"),
    "cancel": (0x07DA, 42, "old@12:20s efid@32:4s"),
    "modify": (0x07DB, 129, "id@12:20s old@32:20s efid@52:4s qty@60:I price@64:q type@72:1s floor@73:I "
               "stop@77:q cancel_old@85:1s"),
    "quotes": (0x07DC, 72, _QUOTES + "account@40:16s group@56:H sent@58:Q posting@66:1s eligible@67:1s "
               "modifier@68:1s", 22, "symbol@0:6s side@6:1s open_close@7:1s price@8:q qty@16:I"),
    "short quotes": (0x07DD, 52, _QUOTES + "group@36:H sent@38:Q posting@46:1s eligible@47:1s modifier@48:1s",
                     16, "symbol@0:6s side@6:1s open_close@7:1s price@8:i qty@12:H"),
    "reset": (0x07DE, 51, "id@12:16s letters@28:8s efid@36:4s root@40:6s unit@46:B group@47:H"),
    "mass cancel": (0x07DF, 64, _KILL),
    "purge": (0x07E0, 65, _KILL, 2, "group@0:H"),
    "unit purge": (0x07E5, 66, _KILL + "unit@62:B", 2, "group@0:H"),
    "complex": (0x07D5, 300, "id@12:20s"),
}  # fmt: skip

_REJECT = "id@22:20s efid@42:4s reason@50:1s text@51:60s"
_KILLED = "id@22:20s count@42:I "
_NOT_KILLED = "id@22:20s reason@42:1s text@43:60s"
RECEIVED = {
    "login": (0x01F5, 78, "status@12:1s text@13:60s heard@73:I", 5, "unit@0:B last@1:I"),
    "replayed": (0x01F6, 12, ""),
    "logout": (0x01F7, 73, "reason@12:1s text@13:60s"),
    "heartbeat": (0x01F8, 12, ""),
    "accepted": (0x09C5, 105, "time@14:Q id@22:20s number@42:Q side@50:1s price@51:q symbol@59:8s efid@67:4s "
                 "open@71:I shown@75:q liquidity@91:1s router@93:4s"),
    "rejected": (0x09C7, 111, _REJECT),
    "modified": (0x09CB, 148, "id@22:20s old@42:20s number@62:Q qty@86:I price@90:q type@98:1s open@111:I"),
    "not modified": (0x09CC, 131, "id@22:20s old@50:20s reason@70:1s text@71:60s"),
    "restated": (0x09CD, 120, "id@22:20s reason@66:1s qty@67:I open@79:I"),
    "carried": (0x09CE, 252, "id@22:20s number@42:Q side@50:1s price@51:q tif@61:1s symbol@66:8s "
                "account@75:16s efid@91:4s qty@104:I prevent@108:3s maturity@111:I strike@115:q open@125:I "
                "expires@145:Q routing@162:4s filled@212:I"),
    "done for day": (0x09CF, 58, "id@22:20s efid@42:4s symbol@50:8s"),
    "cancelled": (0x09D0, 68, "id@22:20s reason@42:2s efid@44:4s symbol@52:8s"),
    "not cancelled": (0x09D2, 111, _REJECT),
    "fill": (0x09D3, 128, "time@14:Q id@22:20s trade@42:Q qty@50:I price@54:q open@62:I liquidity@66:1s "
             "side@72:1s symbol@73:8s contra@81:4s efid@85:4s contra_capacity@89:1s date@99:I legs@103:1s"),
    "break": (0x09D4, 134, "id@22:20s number@42:Q trade@50:Q side@58:1s liquidity@59:1s efid@61:4s qty@69:I "
              "price@73:q new_price@81:q new_qty@89:I traded@93:Q symbol@101:8s maturity@109:I strike@113:q "
              "right@121:1s capacity@122:1s"),
    "quoted": (0x09D5, 47, "id@22:16s", 11, "number@0:Q result@8:1s best@9:1s"),
    "not quoted": (0x09D6, 39, "id@22:16s reason@38:1s"),
    "quote cancelled": (0x09D7, 55, "id@22:16s number@38:Q symbol@46:6s side@52:1s reason@53:2s"),
    "quote fill": (0x09D8, 96, "id@22:16s number@38:Q trade@46:Q symbol@54:6s efid@60:4s qty@64:I price@68:q "
                   "open@76:I contra@80:4s side@85:1s liquidity@86:1s"),
    "quote restated": (0x09D9, 66, "id@22:16s open@46:I reason@65:1s"),
    "reset": (0x09DA, 39, "id@14:16s reason@30:1s"),
    "mass cancelled": (0x09DB, 54, _KILLED),
    "not mass cancelled": (0x09DC, 103, _NOT_KILLED),
    "purged": (0x09DD, 55, _KILLED + "source@46:B"),
    "not purged": (0x09DE, 103, _NOT_KILLED),
    "purge notice": (0x09DF, 58, _KILLED + "source@46:B efid@47:4s root@51:6s lockout@57:1s"),
}  # fmt: skip
_NAMES = {spec[0]: name for name, spec in RECEIVED.items()}
_TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4", "gtd": "6"}


def places(fields):
    words = (word.replace("@", ":").split(":") for word in fields.split())
    return {name: (int(at), "<" + form) for name, at, form in words}


def _filled(size, fields, values):
    data, known = bytearray(size), places(fields)
    for name, value in values.items():
        at, form = known[name]
        struct.pack_into(form, data, at, value.encode("latin-1") if isinstance(value, str) else value)
    return data


def _taken(data, fields):
    values = {name: struct.unpack_from(form, data, at)[0] for name, (at, form) in places(fields).items()}
    return {k: v.rstrip(b"\0").decode("latin-1") if isinstance(v, bytes) else v for k, v in values.items()}


def encode(kind, entries=(), seq=0, **values):
    code, size, fields, *entry = SENT[kind]
    data = _filled(size, fields, values)
    if entry:
        data[-1] = len(entries)
        data += b"".join(_filled(*entry, each) for each in entries)
    struct.pack_into("<BBHHHI", data, 0, 0xB0, 0xE3, len(data) - 2, code, 0, seq)
    return bytes(data)


def px(dollars):
    return int(Decimal(dollars or 0) * 10_000)


class Message(dict):
    def __init__(self, data):
        marker, _, code, unit, seq = struct.unpack_from("<HHHBxI", data)
        self.kind, self.unit, self.seq = _NAMES[code], unit, seq
        _, size, fields, *entry = RECEIVED[self.kind]
        count, step = (data[size - 1], entry[0]) if entry else (0, 0)
        assert (marker, len(data)) == (0xE3B0, size + count * step), data
        self.entries = [_taken(data[size + place * step :], entry[1]) for place in range(count)]
        super().__init__(_taken(data, fields))

    def only(self, *names):
        return tuple(self[name] for name in names)

    def results(self):
        return "".join(entry["result"] for entry in self.entries)


class BoePeer(Peer):
    def __init__(self, pipe, client, ids):
        """`ids` are the series' own, by OSI symbol."""
        super().__init__(pipe)
        self.client, self.ids = client, ids
        self.capacity = "M" if "BQ" in client else "C"

    def send(self, kind, entries=(), **values):
        self.pipe.send(encode(kind, entries, **values))

    def login(self, has=None, replay="R", **more):
        _, session, sub, _ = PORTS.get(self.client, ("",) * 4)
        units = [{"unit": unit, "last": last} for unit, last in (has or {}).items()]
        return encode("login", units, **{"session": session, "sub": sub, "replay": replay} | more)

    def log_on(self, **terms):
        """Leaves what was replayed in `missed`."""
        self.pipe.send(self.login(**terms))
        self.ack, self.missed = self.next(), []
        assert self.ack["status"] == "A", self.ack
        while (message := self.next()).kind != "replayed":
            self.missed.append(message)
        return self

    def order_fields(self, name, side="buy", price="4.00", quantity=5, series=CALL, tif="day", **more):
        if isinstance(more.get("expires"), str):
            more["expires"] = int(datetime.fromisoformat(more["expires"]).timestamp()) * 10**9
        return {
            "id": name,
            "side": {"buy": "1", "sell": "2"}.get(side, side),
            "qty": quantity,
            "price": px(price),
            "type": "2" if price else "1",
            "tif": _TIMES_IN_FORCE.get(tif, tif),
            "symbol": self.ids.get(series, series),
            "capacity": self.capacity,
            "open_close": "O",
        } | more

    def order(self, name, *terms, **more):
        self.send("order", **self.order_fields(name, *terms, **more))

    def quote_message(self, name, *sides, form="quotes", **more):
        """Each side is the series, 1 or 2, the price and the size."""
        entries = [
            {"symbol": self.ids.get(series, series), "side": str(side), "price": px(price), "qty": size}
            for series, side, price, size in sides
        ]
        return encode(form, entries, **{"id": name, "clearing": "0123", "sent": 1, "posting": "P"} | more)

    def quotes(self, name, *sides, **more):
        self.pipe.send(self.quote_message(name, *sides, **more))

    def quote(self, name, bid="4.10", ask="4.30", size=10, series=CALL, **more):
        self.quotes(name, (series, 1, bid, size), (series, 2, ask, size), **more)

    def cancel(self, name, **more):
        self.send("cancel", old=name, **more)

    def replace(self, name, new_name, price="4.00", quantity=5, **more):
        self.send("modify", id=new_name, old=name, price=px(price), qty=quantity, **more)

    def kill(self, kind, inst, name="k", groups=(), **more):
        self.send(kind, [{"group": each} for each in groups], **{"id": name, "inst": inst, "sent": 1} | more)

    def log_out(self):
        self.send("logout")

    def news(self):
        return [(each.kind, each.get("id"), each.get("reason")) for each in self.read()]

    def _parse(self):
        data, at = self._buffer, 0
        while at + 4 <= len(data) and (end := at + 2 + data[at + 2] + 256 * data[at + 3]) <= len(data):
            yield Message(data[at:end])
            at = end
        self._buffer = data[at:]

    def _answer(self, message):
        if message.kind == "heartbeat" and not self.pipe.closed:
            self.send("heartbeat")
        return message.kind == "heartbeat"


def ids_at(venue):
    return {row.series: row.symbol for row in venue.run("symbols")}


def connect(venue, client):
    venue.peers.append(BoePeer(Pipe(venue, "boe"), client, ids_at(venue)))
    return venue.peers[-1]


def log_on(venue, client, **terms):
    return connect(venue, client).log_on(**terms)
