"""Positions as a firm's own program would keep them: from its fills and trade breaks, and nothing else."""

from tests.support.subscribers import cents


def positions_of(executions):
    """Net contracts and net premium by EFID and series, from executions as a `Blotter` has them."""
    positions = {}
    for efid, series, bought, price in executions:
        net, cash = positions.get((efid, series), (0, 0))
        positions[efid, series] = (net + bought, cash - bought * price)
    return positions


def listed_positions(venue, efid=None):
    rows = venue.run("positions")
    return {(row.efid, row.series): (row.net, row.net_premium) for row in rows if efid in (None, row.efid)}


class Blotter:
    """A break must name an execution that stands, and on FIX by the id of its latest correction."""

    def __init__(self):
        self.executions = {}  # by id: the EFID, the series, the contracts bought (or less sold) and the price
        self.breaks = 0
        self._seen = set()

    @property
    def positions(self):
        return positions_of(self.executions.values())

    def take_fix(self, message):
        if message[35] != "8" or message.get(32, "0") == "0" or message[17] in self._seen:
            return
        self._seen.add(message[17])
        bought = int(message[32]) * (1 if message[54] == "1" else -1)
        execution = (message[128], message[48], bought, cents(message[31]))
        if 19 in message:
            assert self._take_back(message[19])[:3] == execution[:3]
        if message.get(20) != "1" and message[150] != "H":
            self.executions[message[17]] = execution

    def take_line(self, message):
        if message["type"] in ("fill", "adjusted", "busted"):
            bought = message["quantity"] * (1 if message["side"] == "buy" else -1)
            name, terms = (message["trade"], message["side"]), (message["efid"], message["series"], bought)
            if message["type"] != "fill":
                assert self._take_back(name) == (*terms, cents(message["old_price"]))
            if message["type"] != "busted":
                self.executions[name] = (*terms, cents(message["price"]))

    def take_boe(self, message, ids):
        if message.kind in ("fill", "quote fill", "break"):
            series = next(series for series, symbol in ids.items() if symbol == message["symbol"])
            name = message["trade"], message["side"]
            bought = message["qty"] * (1 if message["side"] == "1" else -1)
            execution = (message["efid"], series, bought, message["price"] // 100)
            if message.kind != "break":
                self.executions[name] = execution
                return
            assert self._take_back(name) == execution
            if message["new_qty"]:
                self.executions[name] = (*execution[:3], message["new_price"] // 100)

    def _take_back(self, name):
        self.breaks += 1
        return self.executions.pop(name)
