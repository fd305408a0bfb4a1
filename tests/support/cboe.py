"""A venue with ports in Cboe's dialect, and a client for them."""

from tests.support import boe
from tests.support.peers import FixPeer
from tests.support.venue import Pipe

CALL = "55=SPY|200=204912|205=17|201=1|202=500|"
AAPL = "55=AAPL|200=204912|205=17|201=1|202=230|"
CLIENTS = "".join(
    f'[[clients]]\nid = "{client}"\nfirm = "Alder Markets"\napi = "fix"\nefid = "ALDR"\n'
    f'fix_dialect = "cboe"\n{more}\n'
    for client, more in [
        ("ALDR-PORT1", ""),
        ("ALDR-PORT2", ""),
        ("ALDR-PURGE", 'port_kind = "purge"'),
        ("ALDR-ODROP", 'drop_copy = "all"'),
    ]
)
VENUE = boe.VENUE + CLIENTS


def order(name, side=1, price="4.00", quantity=5, series=CALL, more=""):
    limit = f"40=2|44={price}|" if price else "40=1|"
    return f"11={name}|167=OPT|{series}54={side}|38={quantity}|{limit}47=F|77=O|{more}"


class CboePeer(FixPeer):
    def request(self, kind, fields, header="115=ALDR|", **how):
        self.send(kind, f"50=0001|57=TEST|{header}{fields}60={self.now()}|", **how)

    def order(self, name, *terms, header="115=ALDR|", **more):
        self.request("D", order(name, *terms, **more), header)

    def kill(self, fields, header="115=ALDR|"):
        self.request("F", f"{'' if 'PURGE' in self.client else '11=k|'}{fields}|", header)

    def shown(self, *tags):
        return [message.only(*tags) for message in self.read()]


def log_on(venue, client):
    venue.peers.append(peer := CboePeer(Pipe(venue, "fix"), client, "FIX.4.2"))
    peer.attentive = True
    peer.log_on(more="50=0001|57=TEST|")
    return peer
