"""Real programs rebuild their positions from their own messages, through breaks, disconnects and crashes."""

import random
from contextlib import ExitStack

from tests.support import boe
from tests.support.blotter import Blotter, listed_positions
from tests.support.boe_books import BoeBooks
from tests.support.live import LiveVenue
from tests.support.peers import CALL, PUT
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.waiting import eventually

VENUE = boe.VENUE.replace("port_heartbeat_seconds = 5", "port_heartbeat_seconds = 30") + (
    '[[clients]]\nid = "BRCH-DROP"\nfirm = "Birch Securities"\napi = "fix"\nefid = "BRCH"\n'
    'drop_copy = "fills"\n'
)
ENGINES = {"ALDR-FIX1": "FIX.4.2", "CEDR-FIX1": "FIX.4.4", "BRCH-DROP": "FIX.4.4"}


class Floor:
    """Alder and Cedar rest orders by QuickFIX, and Birch trades with them by BOE. The exchange can crash."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.live = stack.enter_context(LiveVenue(folder, VENUE))
        self.books = BoeBooks("BRCH-BOE1", boe.ids_at(self.live))
        self.engines = {}
        for client, version in ENGINES.items():
            (folder / client).mkdir()
            engine = QuickFix(folder / client, self.live.fix_port, client, version)
            self.engines[client] = stack.enter_context(engine)

    def log_on_by_boe(self):
        """Afresh, since this client sends no heartbeats while the test waits for the others."""
        if self.books.peer:
            self.books.peer.pipe.drop()
        eventually(lambda: self.live.row("BRCH-BOE1").state not in ("live", "late"))
        self.books.connect(self.live.pipe(self.live.ports["boe"]))
        eventually(lambda: any(each.kind == "replayed" for each in self.books.take()))

    def crash(self):
        """`kill -9`. The exchange comes back on other ports, so each engine is started anew on its store."""
        old = self.live
        old.kill()
        self.live = self.stack.enter_context(LiveVenue(self.folder, VENUE))
        for engine in self.engines.values():
            engine.kill()
            engine.move_to(self.live.fix_port)
            engine.start()

    def trade(self, names, seed):
        choose, wanted = random.Random(seed), self.live.run("status").trades + len(names)
        self.log_on_by_boe()
        for name in names:
            side, series = choose.choice([("buy", CALL), ("sell", CALL), ("buy", PUT), ("sell", PUT)])
            self.books.peer.order(name, side, None, choose.randint(1, 9), series, "ioc")
        eventually(lambda: self.live.run("status").trades == wanted)

    def believed(self):
        self.books.take()
        believed = {"BRCH-BOE1": self.books.blotter}
        for client, engine in self.engines.items():
            believed[client] = Blotter()
            for message in engine.messages("in", "8"):
                believed[client].take_fix(message)
        return believed

    def agree(self, breaks):
        """Birch is a party to every trade, so it has been told of every break."""
        held = {client: listed_positions(self.live, client[:4]) for client in ("BRCH-BOE1", *ENGINES)}
        assert all(held.values())

        def all_agree():
            believed = self.believed()
            told = {believed[client].breaks for client in ("BRCH-BOE1", "BRCH-DROP")}
            return told == {breaks} and {client: each.positions for client, each in believed.items()} == held

        eventually(all_agree)


@needs_quickfix
def test_quickfix_boe_and_a_drop_copy_all_end_with_the_exchanges_positions(tmp_path):
    with ExitStack() as stack:
        floor = Floor(tmp_path, stack)
        for client, series in (("ALDR-FIX1", CALL), ("CEDR-FIX1", PUT)):
            engine = floor.engines[client]
            eventually(lambda engine=engine: engine.logons)
            for side, price in ((1, "1.00"), (2, "2.60")):
                engine.send("D", f"11=o{side}|21=1|55={series}|54={side}|38=500|40=2|44={price}|59=1|47=F|")
            engine.expect("11=o2|39=0")
        floor.live.run("set CEDR-FIX1 cancel_on_disconnect off")
        floor.trade([f"a{n}" for n in range(12)], seed=1)
        for line in (
            "bust 1 2",
            "adjust 3 2.00",
            "adjust 3 2.10",
            "adjust 4 1.50",
            "adjust 5 1.50",
            "bust 5",
        ):
            floor.live.run(line)
        floor.agree(breaks=7)

        for client in ("BRCH-BOE1", *ENGINES):
            floor.live.run(f"fault {client} drop")
        for line in ("adjust 3 2.20", "adjust 4 1.60", "bust 6-8"):
            floor.live.run(line)
        floor.log_on_by_boe()
        floor.agree(breaks=12)

        for series in (CALL, PUT):
            floor.live.run(f"reference {series} 2.50 2.60")
        floor.trade([f"b{n}" for n in range(12)], seed=2)
        for client in ("BRCH-BOE1", *ENGINES):  # so that the crash comes before any of them hears
            floor.live.run(f"fault {client} silence")
        reviewed = floor.live.run("review").trades
        floor.live.run("bust 3")
        floor.crash()
        floor.log_on_by_boe()
        floor.live.run(f"adjust {reviewed[0]} 2.45")
        floor.agree(breaks=14 + len(reviewed))

    for engine in floor.engines.values():
        assert [each.text for each in engine.messages("out", "3") + engine.messages("out", "j")] == []
        assert any(19 in each and each.get(43) == "Y" for each in engine.messages("in", "8"))
