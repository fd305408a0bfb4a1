"""A venue with two servers, on which clients run away and links fail."""

import itertools

from console.output.report import text
from console.output.report.wording import compose
from mock_exchange.control import grammar
from tests.support.operators import with_operators
from tests.support.peers import AAPL, CALL
from tests.support.venue import CONFIG, Venue

# On CAS-1, by how soon each is logged off: after 3.5, 8, 15 and 90 s of silence.
ON_CAS_1 = {
    "ALDR-Q1": {"heartbeat": "idle", "n": 3},
    "BRCH-C1": {"heartbeat": "periodic", "n": 4},
    "ALDR-FIX1": {"n": 5},
    "BRCH-FIX1": {"n": 30},
}
ON_CAS_2 = {"ALDR-Q2": {"heartbeat": "periodic", "n": 3}, "ALDR-OLD": {"x": 3}, "CEDR-Q1": {}}

SERVERS = with_operators(CONFIG)
for server, clients in (("CAS-1", ON_CAS_1), ("CAS-2", ON_CAS_2)):
    for client in clients:
        SERVERS = SERVERS.replace(f'id = "{client}"\n', f'id = "{client}"\nserver = "{server}"\n')


class Floor(Venue):
    """Every client answers. CEDR-Q1 quotes 4.10 to 4.30, so each contract that is taken loses $10."""

    def __init__(self, path=None):
        super().__init__(SERVERS, path)
        self.on, self._ids = {}, map(str, itertools.count())
        self.log_on(*ON_CAS_1, *ON_CAS_2)

    def log_on(self, *clients):
        for client in clients:
            self.on[client] = peer = self.client(client, **(ON_CAS_1 | ON_CAS_2)[client])
            peer.attentive = True
            if client == "CEDR-Q1":
                for series in (CALL, AAPL):
                    peer.quote(next(self._ids), size=900_000, series=series)

    def wait(self, seconds):
        """FIX clients send a heartbeat each second, as they would otherwise be late between requests."""
        while seconds > 0:
            self.advance(min(seconds, 1))
            seconds -= 1
            self.beat()

    def beat(self):
        for client, peer in self.on.items():
            if "FIX" in client and not peer.pipe.closed:
                peer.send("0")

    def take(self, client, rate, seconds, **terms):
        for number in range(round(rate * seconds)):
            self.on[client].order(next(self._ids), **{"price": "4.30", "quantity": 1, "tif": "ioc"} | terms)
            self.advance(1 / rate)
            if number % max(1, int(rate)) == 0:
                self.beat()

    def incidents(self, operator=None):
        return [(row.kind, row.state, *row.clients) for row in self.run("incidents --all", operator)]

    def report(self, options="", operator=None):
        verb = grammar.parse(["report", *grammar.split(options)]).verb
        return "\n".join(text.markdown(compose(verb.read(self.ask(verb, operator)))))
