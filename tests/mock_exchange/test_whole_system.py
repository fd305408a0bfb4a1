"""One seed drives traffic, faults, scripts, operators, time, internal errors and crashes.

Every invariant is checked after every step.
`make simulate` runs many seeds, and `make simulate SEEDS=7-7` repeats one.
"""

import os
import random
import re
from contextlib import suppress

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.units import SECOND
from mock_exchange.control import rulings
from mock_exchange.engine import events, sweeps
from mock_exchange.engine.market import book
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import breaking
from mock_exchange.gateways.protocols import gateway_of
from mock_exchange.gateways.session.connection import RETRY_CLOSING_AFTER
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import reapply, recover
from tests.support import boe
from tests.support.blotter import positions_of
from tests.support.boe_books import BoeBooks
from tests.support.order_ledger import OrderLedger
from tests.support.peers import AAPL, CALL, PUT
from tests.support.recovering import Books
from tests.support.sabotage import HANDLERS, Sabotage, Saboteur
from tests.support.states import fingerprint
from tests.support.subscribers import MarketView, levels_of, subscribe
from tests.support.venue import Pipe, Venue

FIRST_SEED, LAST_SEED = map(int, os.environ.get("PITWATCH_SEEDS", "1-6").split("-"))
# `make test` takes one odd seed and one even, and `make test-slow` takes the rest.
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] if seed > 2 else [])
    for seed in range(FIRST_SEED, LAST_SEED + 1)
]
STEPS = 600

# Each client's logon, and by the rules the least silence that can end in its logoff.
CLIENTS = {
    "ALDR-Q1": ({"heartbeat": "idle", "n": 3}, 0.5),
    "ALDR-Q2": ({"heartbeat": "periodic", "n": 4}, 4),
    "ALDR-OLD": ({"x": 3}, 3),
    "ALDR-FIX1": ({"n": 5}, 15),
    "BRCH-C1": ({"heartbeat": "idle", "n": 6}, 0.5),
    "BRCH-FIX1": ({"n": 6}, 18),
    "CEDR-Q1": ({}, 10),
    "CEDR-FIX1": ({}, 10),
    "DROP-FIX1": ({"n": 5}, 15),
    **dict.fromkeys(boe.PORTS, ({}, 5)),
}
WATCHERS = {"WATCH-C1": None, "WATCH-FIX1": 2}  # subscribers to market data, and the depth of each
WATCHING = "".join(
    f'[[clients]]\nid = "{client}"\nfirm = "Birch Securities"\nefid = "BRCH"\napi = "{api}"\n'
    for client, api in zip(WATCHERS, ("cmi2", "fix"), strict=True)
)
VERBS = (
    "kill {efid}",
    "kill {efid} --keep-gtc --underlying SPY",
    "kill {efid} --block",
    "engage {efid} --side buy",
    "block {efid}",
    *["unblock {efid}", "reset {efid}"] * 5,
    "logoff {client}",
    "fault {client} silence",
    "fault {client} silence --for 2",
    "fault {client} drop",
    "fault {client} no-reply",
    "fault {client} delay 400",
    "fault {client} jitter 400",
    "fault {client} silence --direction in",
    *["fault {client} clear"] * 2,
    "set {client} duplicate_protection 2,3",
    "set {client} cancel_on_reject on",
    "set {client} price_protection on",
    "set {client} price_protection off",
    "set {client} cancel_on_disconnect keep-gtc",
    "limit {efid} volume 25 --window 5 --underlying SPY",
    "limit {efid} percentage 900",
    "limit {efid} trips 2",
    "limit {efid} limit-net 400",
    "end-day",
    "next-day",
    "failover",
    "fault {client} timeout",
    "halt AAPL",
    *["resume AAPL"] * 2,
)
SCRIPTS = (
    *(
        f"{each} {action}"
        for each in ("order", "cancel", "replace", "quote")
        for action in ("reject", "lose")
    ),
    *(f"{each} hold" for each in ("order", "order", "cancel", "replace", "quote")),
    *(f"{each} hold" for each in ("ack", "fill", "cancelled", "replaced")),
    *(f"{each} {action}" for each in ("fill", "any") for action in ("lose", "garble")),
    *(f"{each} repeat" for each in ("ack", "fill", "cancelled")),
)
RULINGS = (
    "bust {trade}",
    "bust {trade}-{later}",
    *["adjust {trade} {price}"] * 3,
    "reference {series} 4.50 4.60",
    "reference {series} none none",
    "review",
    "review --client {client} --catastrophic --series {series} --theoretical 2.00",
)
DROP_COPY = (
    '[[clients]]\nid = "DROP-FIX1"\nfirm = "Alder Markets"\nefid = "ALDR"\napi = "fix"\ndrop_copy = "fills"\n'
)


class CrashError(Exception):
    pass


class Watcher:
    """Rebuilds every book from market data, and starts again whenever it has been cut off."""

    def __init__(self, venue, client):
        self.venue, self.client = venue, client
        self.peer = self.view = None
        self.checks = 0

    def connect(self):
        if self.peer:
            self.peer.pipe.drop()
        if "FIX" in self.client:
            self.peer = self.venue.connect_fix(self.client)
            self.peer.send("A", "98=0|108=30|141=Y|")
        else:
            self.peer = self.venue.connect_cmi()
            self.peer.send("logon", client=self.client, heartbeat="periodic", n=20)
        self.peer.attentive, self.view = True, MarketView()
        subscribe(self.peer, "all", "SPY", "AAPL", depth=WATCHERS[self.client] or 0)

    def check(self):
        if not self.peer or self.peer.pipe.closed:
            self.connect()
        self.view.read(self.peer.read())
        if not self.peer.pipe.closed:
            self.checks += 1
            assert self.view.levels == levels_of(self.venue.state, depth=WATCHERS[self.client])
            assert self.view.halted == set(self.venue.state.halts)


class World:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.venue = Venue(boe.VENUE + WATCHING + DROP_COPY)
        self.watchers = [Watcher(self.venue, client) for client in WATCHERS]
        self.books = {client: Books(client) for client in CLIENTS}
        self.books |= {client: BoeBooks(client, boe.ids_at(self.venue)) for client in boe.PORTS}
        self.dozing = set()  # clients that have stopped answering
        self.overtaken = set()  # clients whose reports a script may have put out of order
        self.sound_at = {}  # when each client last certainly gave the exchange no cause
        self.ledger, self.replayed = OrderLedger(), State()
        self.step = 0
        self.saboteur = Saboteur()
        self.venue.remove_swept = lambda: self.random.random() < 0.02  # so that the removal is overtaken

    def act(self):
        self.step += 1
        client = self.random.choice(list(CLIENTS))
        actions = {
            self.trade: 60,
            self.wait: 14,
            self.operate: 10,
            self.script: 6,
            self.rule: 5,
            self.doze: 2,
            self.leave: 1,
            self.crash: 0.5,
            self.sabotage: 2,
        }
        if self.venue.state.accounts[client].logged_on:
            self.random.choices(list(actions), list(actions.values()))[0](client)
        else:
            self.log_on(client)
        self.listen()

    def log_on(self, client):
        self.dozing.discard(client)
        pipe = Pipe(self.venue, gateway_of(self.venue.state.accounts[client].client).name)
        if self.books[client].peer:
            self.books[client].peer.pipe.drop()
        opts_in = self.random.random() < 0.5 and client != "CEDR-Q1"  # which would be refused
        self.books[client].connect(pipe, **CLIENTS[client][0], cancel_day_orders=opts_in)
        self.books[client].peer.skips_garbled = True
        self.sound_at[client] = self.venue.clock.wall()

    def trade(self, client):
        pick, peer, name = self.random.choice, self.books[client].peer, f"o{self.step}"
        series, price, size = pick([CALL, CALL, PUT, AAPL]), pick(range(400, 406)) / 100, pick(range(1, 12))
        luck, known = self.random.random(), list(self.books[client].open_orders()) or ["none"]
        if client == "DROP-FIX1":
            peer.send("0")
        elif client == "ALDR-BP1" or (client in boe.PORTS and luck > 0.9):
            self.purge_or_reset(peer)
        elif luck < (0.6 if "BQ" in client else 0.25):
            peer.quote(
                f"q{self.step}",
                f"{price - 0.02:.2f}",
                f"{price + pick([-0.02, 0.01, 0.03]):.2f}",
                size - 1,
                series,
                **{"posting": pick("PB")} if client in boe.PORTS else {},
            )
        elif luck < (0.65 if "BQ" in client else 0.35):
            peer.cancel(pick(known))
        elif luck < 0.45:
            peer.replace(pick(known), name, f"{price:.2f}", size)
        else:
            tif = pick(["day", "day", "gtc", "ioc", "fok", "gtd"])
            more = {"expires": f"2027-03-01T14:{30 + self.step // 150 + 1}:00Z"} if tif == "gtd" else {}
            more |= {"reset": pick(["underlying", "efid", "duplicate"])} if luck > 0.95 else {}
            peer.order(
                name,
                pick(["buy", "sell"]),
                pick([f"{price:.2f}"] * 9 + [None]),
                size,
                series,
                tif=tif,
                **more,
            )

    def purge_or_reset(self, peer):
        pick, whose = self.random.choice, {"efid": peer.client[:4], "root": self.random.choice(["", "SPY"])}
        if peer.client == "ALDR-BP1":
            peer.kill("purge", pick(["AM", "AB", "ABNBP", "FBL", "ABNC", "ABNC"]), **whose)
        elif self.random.random() < 0.2:
            peer.kill("mass cancel", "AB", **whose)
        else:
            peer.send("reset", id="r", letters="SF", **whose | {"root": "SPY"})

    def wait(self, client):
        for _ in range(self.random.choice([1, 4, 12, 40])):
            self.venue.advance(0.25)
            self.listen()

    def operate(self, client):
        with suppress(Refused):
            self.venue.run(line := self.random.choice(VERBS).format(client=client, efid=client[:4]))
            if line.endswith("timeout"):  # which waits for no silence
                self.sound_at[client] = 0

    def script(self, client):
        pick, orders = self.random.choice, self.venue.state.accounts[client].orders
        script = pick(SCRIPTS)
        lines = [f"script {client} {script} --count {pick([1, 1, 3])}"] * 2
        lines += [f"release {client}", f"fill {client} {pick([*orders, 'none'])} --quantity 1"]
        with suppress(Refused):
            self.venue.run(line := pick(lines))
            if line.startswith("script") and re.fullmatch("(ack|fill|cancelled|replaced) hold", script):
                self.overtaken.add(client)

    def rule(self, client):
        """Mostly on recent trades, so that corrections are corrected. The exchange may crash meanwhile."""
        for row in self.venue.run("scripts"):
            if (row.state, row.message) == ("held", "fill"):  # a blotter cannot break a fill that it lacks
                return
        pick, source = self.random.choice, self.venue.source
        trade = max(1, self.venue.state.trades - pick([0, 1, 2, 3, self.random.randrange(40)]))
        terms = {"price": pick(["3.90", "4.00", "4.10"]), "series": pick([CALL, PUT]), "client": client}
        commits = iter(range(self.random.randrange(1, 6) if self.random.random() < 0.2 else 10**6))

        def flush():
            if next(commits, None) is None:
                raise CrashError
            self.venue.exchange.flush()

        source.flush = flush
        try:
            with suppress(Refused):
                self.venue.run(pick(RULINGS).format(trade=trade, later=trade + 2, **terms))
        except CrashError:
            self.restart()
        source.flush = self.venue.settle
        self.venue.settle()

    def doze(self, client):
        self.dozing.add(client)

    def leave(self, client):
        peer = self.books[client].peer
        self.random.choice([peer.log_out, peer.pipe.drop, peer.pipe.stop_sending])()

    def crash(self, client):
        """With a message taken in and not yet committed."""
        settle, self.venue.settle = self.venue.settle, lambda: None
        self.trade(client)
        self.venue.settle = settle
        self.restart()

    def sabotage(self, client):
        self.saboteur.arm(self.random.choice(HANDLERS), after=self.random.randrange(4))

    def restart(self):
        self.saboteur.disarm()
        for client in (*self.books.values(), *self.watchers):
            if client.peer:
                client.peer.pipe.closed = True
                client.peer.pipe.drop = lambda: None
        self.venue.restart()

    def listen(self):
        for client, books in self.books.items():
            if not books.peer:
                continue
            attentive = client not in self.dozing
            assert not all(books.take(attentive) for _ in range(100)), "the conversation never ends"
            if (
                attentive
                and not books.peer.pipe.closed
                and not self.venue.exchange.connections.fault_on(client)
            ):
                self.keep_alive(client)

    def keep_alive(self, client):
        """Where any message is a response, only a message proves life. Elsewhere, having answered does."""
        peer, connection = self.books[client].peer, self.venue.exchange.connections.logged_on.get(client)
        if connection is None or not connection.link.is_clear or connection.session.watchdog.unanswered:
            return
        if CLIENTS[client][1] >= 10 or client in boe.PORTS:
            if self.venue.clock.wall() - self.sound_at[client] < (1 if client in boe.PORTS else 4) * SECOND:
                return
            peer.send("0" if "FIX" in client else "heartbeat")
        self.sound_at[client] = self.venue.clock.wall()

    def check(self):
        for watcher in self.watchers:
            watcher.check()
        state = self.venue.state
        for event in self.venue.journal.events_after(self.replayed.seq):
            self.ledger.enter(event)
            reapply(self.replayed, event)
            if isinstance(event, events.LoggedOff) and event.cause == "timeout":
                assert event.time - self.sound_at[event.client] >= CLIENTS[event.client][1] * SECOND, (
                    "an early logoff"
                )
        self.check_deadlines()
        today = self.ledger.executions(after=self.ledger.traded_before_today)
        assert positions_of(today) == {
            key: (each.bought - each.sold, each.received - each.paid)
            for key, each in state.ledger.positions.items()
        }
        assert sum(tape.volume for tape in state.resting.tapes.values()) == sum(
            max(0, each[2]) for each in today
        )
        assert {number: left for number, (_, left) in self.ledger.open.items()} == {
            o.number: o.open for o in state.resting.values()
        }
        for order in state.resting.values():
            assert state.accounts[order.client].logged_on or not order.is_quote, "a quote outlived its client"
            assert order.price, "a market order rests"
            assert order.tif in ("day", "gtc", "gtd")
            assert next(state.resting.within_reach(order), None) is None, "a crossed book"
            block = next(
                (
                    b
                    for b in state.blocks
                    if b.kind in ("kill-switch", "risk-monitor") and b.scope.covers(order)
                ),
                None,
            )
            assert block is None, "it rests under a kill or a trip"
        assert fingerprint(self.replayed, state.now) == fingerprint(state), (
            "the replay differs from the live state"
        )
        if self.step % 50 == 0:
            assert fingerprint(recover(self.venue.journal), state.now) == fingerprint(state), (
                "so does a recovery"
            )

    def check_deadlines(self):
        """Whatever has gone wrong, nobody stays logged on past the longest silence that its rule allows."""
        now = self.venue.clock.wall()
        for client, account in self.venue.state.accounts.items():
            if account.logged_on:
                policy, heard = account.status.policy, account.status.numbers.heard
                longest = policy.n * {"fix": 2, "boe": 0}.get(policy.mode, 1) + policy.x
                assert now - heard <= longest + 2 * RETRY_CLOSING_AFTER, f"{client} outlived its deadline"

    def check_what_clients_believe(self):
        """Once everyone is back, each client's own books must match the exchange's."""
        self.venue.remove_swept = lambda: True
        self.restart()
        for client in CLIENTS:
            self.log_on(client)
        self.listen()
        self.check()
        assert (self.ledger.unreported, self.venue.run("scripts")) == ({}, [])
        for client, books in self.books.items():
            senders = [each for each in CLIENTS if "ALDR" in each] if client == "DROP-FIX1" else [client]
            executions = [execution for each in senders for execution in self.ledger.executions(each)]
            assert books.blotter.positions == positions_of(executions), f"{client} has other positions"
            assert client in ("DROP-FIX1", *self.overtaken) or books.open_orders() == {
                o.id: (o.open, o.filled) for o in self.venue.state.accounts[client].orders.values()
            }


@pytest.mark.parametrize("seed", SEEDS, ids="seed {}".format)
@pytest.mark.expects_errors
def test_the_invariants_hold(seed, monkeypatch, caplog):
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 30_000)
    if seed % 2:  # as if every book were deep and every mass cancel huge
        monkeypatch.setattr(sweeps, "AT_ONCE", 0)
        monkeypatch.setattr(sweeps, "A_SLICE", 1)
        monkeypatch.setattr(book, "SHALLOW", 1)
        monkeypatch.setattr(rulings, "PROPOSED_A_TURN", 1)
        monkeypatch.setattr(breaking, "A_SLICE", 1)
    world = World(seed)
    try:
        # A seed that has hardly traded, or has met no error, goes on until it has.
        while world.step < (STEPS if world.venue.state.trades > 10 and caplog.records else 4 * STEPS):
            world.act()
            world.check()
        world.check_what_clients_believe()
    except Exception as failure:
        failure.add_note(f"at step {world.step}; repeat it with: make simulate SEEDS={seed}-{seed}")
        raise
    finally:
        world.saboteur.disarm()
    assert {record.exc_info[0] for record in caplog.records if record.exc_info} == {Sabotage}
    assert world.venue.state.trades > 10
    assert any(books.blotter.breaks for books in world.books.values())
    assert all(watcher.checks > STEPS * 0.9 for watcher in world.watchers)
    assert world.venue.journal.value("SELECT count(*) FROM snapshots") > 0
