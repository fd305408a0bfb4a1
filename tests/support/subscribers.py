"""Books rebuilt from market data alone, on either protocol, to compare with the exchange's."""

from collections import Counter, defaultdict

from tests.support.peers import FixPeer


def cents(text):
    return round(float(text) * 100)


def subscribe(peer, name, *instruments, depth=0, more="263=1|265=1|"):
    if isinstance(peer, FixPeer):
        symbols = "".join(f"55={each}|" for each in instruments)
        peer.send(
            "V", f"262={name}|{more}264={depth}|267=3|269=0|269=1|269=2|146={len(instruments)}|{symbols}"
        )
    else:
        series, underlyings = (
            [each for each in instruments if (len(each) > 6) == long] for long in (True, False)
        )
        peer.send("subscribe", id=name, series=series, underlying=underlyings, depth=depth or "full")


def levels_of(state, underlying="", depth=None):
    """What a subscriber should have, worked out from the resting orders."""
    sides = defaultdict(Counter)
    for order in state.resting.values():
        if order.series.startswith(underlying):
            sides[order.series, order.side][order.price] += order.open
    return {
        (series, side, price): sizes[price]
        for (series, side), sizes in sides.items()
        for price in sorted(sizes, reverse=side == "buy")[:depth]
    }


class MarketView:
    def __init__(self):
        self.levels = {}  # the size, by series, side and price
        self.trades = []
        self.halted = set()
        self.messages = 0

    def read(self, messages):
        for message in messages:
            self.messages += 1
            (self._line if "type" in message else self._fix)(message)
        return self

    def _forget(self, series):
        for key in [key for key in self.levels if key[0] == series]:
            del self.levels[key]

    def _set(self, key, size):
        assert self.levels.get(key, 0) != size, "an update that changes nothing"
        self.levels[key] = size
        if not size:
            del self.levels[key]

    def _status(self, underlying, halted):
        (self.halted.add if halted else self.halted.discard)(underlying)

    def _line(self, message):
        if message["type"] in ("snapshot", "book"):
            for side, levels in ("buy", message["bids"]), ("sell", message["asks"]):
                for price, size in levels:
                    self._set((message["series"], side, cents(price)), size)
        elif message["type"] == "trade":
            self.trades.append((message["series"], cents(message["price"]), message["quantity"]))
        elif message["type"] == "trading_status":
            self._status(message["underlying"], message["halted"])

    def _fix(self, message):
        if message[35] == "f":
            self._status(message[55], message[326] == "2")
        if message[35] not in "WX":
            return
        if message[35] == "W":
            self._forget(message.get(48))
        start = "269=" if message[35] == "W" else "279="
        entries = message.text.split(f"|{start}")[1:]
        assert len(entries) == int(message[268])
        for text in entries:
            entry = dict(field.split("=") for field in (start + text).strip("|").split("|"))
            series, price, size = entry.get("48") or message[48], cents(entry["270"]), int(entry["271"])
            if entry["269"] != "2":
                key = (series, "buy" if entry["269"] == "0" else "sell", price)
                assert entry.get("279", "0") == ("0" if key not in self.levels else "1" if size else "2")
                self._set(key, size)
            elif message[35] == "X":
                self.trades.append((series, price, size))
