"""Mass cancels of orders with many GTD times, custom groups and expiries, beside a plain list of them."""

import random
from collections import Counter

import pytest

from mock_exchange.basics.units import DAY, SECOND
from mock_exchange.engine import events, sweeps
from mock_exchange.engine.controls.kill_switch import kill
from mock_exchange.engine.market import book
from mock_exchange.engine.records.bins import key_of
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Order, Scope
from mock_exchange.engine.state import State
from mock_exchange.journal.recovery import reapply
from tests.support.bare_engine import BareEngine
from tests.support.peers import CALL
from tests.support.states import fingerprint
from tests.support.venue import START

DESK = Actor("desk", "desk")
EXPIRES_TODAY = "SPY270301C00500000"
MIDNIGHT = START - START % DAY + DAY


@pytest.fixture(autouse=True)
def _everything_is_large(monkeypatch):
    monkeypatch.setattr(sweeps, "AT_ONCE", 2)
    monkeypatch.setattr(sweeps, "A_SLICE", 2)
    monkeypatch.setattr(book, "SHALLOW", 1)


def bid(name, client="ALDR-Q1", series=CALL, price=100, tif="day", expires=None, group=None):
    asked = Instructions(group=group) if group else None
    return Order(client, name, "ALDR", series, "SPY", "buy", price, 3, tif, "C", expires, instructions=asked)


class Trial:
    def __init__(self, seed):
        self.random, self.engine, self.open = random.Random(seed), BareEngine(), {}
        self.state, self.entered = self.engine.state, []

    def enter(self):
        pick, now = self.random.choice, self.state.now
        tif = pick(["day", "gtc", "gtd", "gtd", "gtd"])
        times = [now + pick([1, 20, 45, 60, 90]) * SECOND, MIDNIGHT + pick([-SECOND, 0, SECOND])]
        order = bid(
            str(len(self.entered)),
            pick(["ALDR-Q1", "ALDR-Q2"]),
            pick([CALL, CALL, EXPIRES_TODAY]),
            pick(range(100, 104)),
            tif,
            pick(times) if tif == "gtd" else None,
            pick([None, 1, 2, 3]),
        )
        self.engine.submit(order)
        self.open[order.id] = order
        self.entered.append(order.id)

    def cancel(self):
        if self.open:
            order = self.open.pop(self.random.choice(list(self.open)))
            self.engine.emit(events.Cancelled(self.state.accounts[order.client].orders[order.id]))

    def purge(self):
        groups = tuple(self.random.sample([1, 2, 3], self.random.choice([0, 1, 1, 2, 3])))
        scope = Scope("Alder Markets", ("ALDR",), groups=groups, keep_gtc=self.random.random() < 0.2)
        self.takes(kill(self.state, scope, DESK, None), scope.covers)

    def end_day(self):
        def ends(order):
            return order.tif == "day" or order.series != CALL or (order.expires or MIDNIGHT) < MIDNIGHT

        self.takes(self.engine.closing(DESK), ends)

    def wait(self):
        self.engine.advance(now := self.state.now + self.random.choice([1, 15, 30]) * SECOND)
        self.open = {name: order for name, order in self.open.items() if (order.expires or now + 1) > now}

    def remove_a_slice(self):
        for account in list(self.state.sweeping.values())[:1]:
            self.engine.remove_swept(account)

    def takes(self, event, covers):
        kept = {name: order for name, order in self.open.items() if not covers(order)}
        assert event.tally.total == len(self.open) - len(kept)
        self.engine.emit(event)
        self.open = kept

    def check(self):
        resting = self.state.resting
        assert (set(self.engine.open()), len(resting)) == (set(self.open), len(self.open))
        assert sum(each.premium for each in resting.bins()) == sum(3 * o.price for o in self.open.values())
        sizes = Counter(order.price for order in self.open.values() if order.series == CALL)
        if self.random.random() < 0.3:
            assert any(resting.prepare_depth(CALL) for _ in range(1_000))
        if self.random.random() < 0.5:
            depth = [(price, 3 * sizes[price]) for price in sorted(sizes, reverse=True)]
            assert list(resting.depth(CALL, "buy")) == depth


@pytest.mark.parametrize("seed", range(12))
def test_each_takes_exactly_its_own_and_reports_it_once_however_they_overlap(seed):
    trial = Trial(seed)
    steps = [trial.cancel, trial.purge, trial.end_day, trial.wait, trial.remove_a_slice]
    for _ in range(6):
        for _ in range(30):
            trial.enter()
        for step in trial.random.choices(steps, [2, 2, 0.7, 3, 2], k=10):
            step()
            trial.check()
    trial.takes(kill(trial.state, Scope("Alder Markets", ("ALDR",)), DESK, None), bool)
    while trial.state.sweeping:
        trial.remove_a_slice()

    replayed, reported = State(), []
    for event in trial.engine.events:
        reapply(replayed, event)
        reported += [event.order] if isinstance(event, events.Cancelled) else getattr(event, "cancelled", [])
    assert sorted(order.id for order in reported) == sorted(trial.entered)
    assert fingerprint(replayed, trial.state.now) == fingerprint(trial.state)
    assert not any(account.bins or account.outer_bins for account in trial.state.accounts.values())
    assert (trial.state.resting.swept_bins, trial.state.resting.books) == (0, {})


@pytest.mark.parametrize("groups", [(None, 1, 2), (1, None, 2)])
def test_a_sweep_from_an_older_journal_names_each_bin_by_itself(groups):
    engine, orders = BareEngine(), [bid(str(group), group=group) for group in groups]
    for order in orders:
        engine.submit(order)
    engine.emit(events.Expired(reason="expired: ", cancelled=[], swept=[(key_of(o), 1) for o in orders]))
    assert (len(engine.state.resting), engine.open()) == (0, {})
    engine.order("new", "buy", 1)
    removed = [
        order.id for event in engine.events if isinstance(event, events.Removed) for order in event.cancelled
    ]
    assert (sorted(removed), engine.open()) == (["1", "2", "None"], {"new": 1})
