"""Risk Monitor Mechanism: C2 Rule 6.14(c)(4). The filing elides (A) to (E), so this is a reading."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import NamedTuple

import msgspec

from mock_exchange.basics.money import money
from mock_exchange.basics.units import nanoseconds
from mock_exchange.config.model import Config, Measure, RiskLimit
from mock_exchange.engine.controls.control import FORGOTTEN_AT_ONCE, Control, Gauge
from mock_exchange.engine.records.blocks import Actor, Block, Blocks, Reset
from mock_exchange.engine.records.orders import Order, Scope

_PERCENT = 10**6


class Unit(NamedTuple):
    size: int  # of one of the limit's units, in a meter's integers
    noun: str
    of_execution: Callable[[Order, int, int], int]  # from the order, the contracts and the price


UNITS: dict[Measure, Unit] = {
    "volume": Unit(1, " contracts", lambda order, contracts, price: contracts),
    "notional": Unit(100, " in notional", lambda order, contracts, price: contracts * price),
    "count": Unit(1, " executions", lambda order, contracts, price: 1),
    # Rounded up, so that three thirds reach 100%.
    "percentage": Unit(
        _PERCENT,
        "% of quoted size",
        lambda order, contracts, price: -(-contracts * 100 * _PERCENT // (order.stated or order.quantity)),
    ),
    "trips": Unit(1, " trips", lambda order, contracts, price: 0),
}


class Meter:
    """One limit, and how much of it is used."""

    def __init__(self, limit: RiskLimit, scope: Scope) -> None:
        self.limit = limit
        self.scope = scope
        self.unit = UNITS[limit.measure]
        self.span = limit.window_seconds and nanoseconds(limit.window_seconds)
        self.trips_at = limit.limit * self.unit.size
        self.used = 0  # as of the latest execution
        # Running totals: now, with each execution and its time, and before the first of those.
        self._total = self._total_before = 0
        self._totals: deque[tuple[int, int]] = deque()  # a daily limit needs none

    @property
    def reached(self) -> bool:
        return self.used >= self.trips_at

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The time and the amount of each execution that `used` counts."""
        steps, gone = pairwise([(0, self._total_before), *self._totals]), self._total - self.used
        return [(time, total - before) for (_, before), (time, total) in steps if total > gone]

    def restore(self, used: int, entries: Sequence[tuple[int, int]] = ()) -> None:
        totals = accumulate(amount for _, amount in entries)
        self._totals = deque((time, total) for (time, _), total in zip(entries, totals, strict=True))
        self.used, self._total, self._total_before = used, used, 0

    def carry_on_from(self, old: "Meter") -> None:
        self.used, self._totals = old.used, old._totals
        self._total, self._total_before = old._total, old._total_before

    def add(self, amount: int, now: int) -> None:
        self._total += amount
        if not self.span:
            self.used = self._total
            return
        totals, start, most = self._totals, now - self.span, FORGOTTEN_AT_ONCE
        totals.append((now, self._total))
        while most and totals[0][0] <= start:
            self._total_before, most = totals.popleft()[1], most - 1
        self.used = self._total - self._total_before if most else self.used_at(now)

    def used_at(self, now: int) -> int:
        """How much is used at a time.

        It searches the running totals, as a window may hold very many executions.
        """
        totals = self._totals
        if not (self.span and totals and totals[0][0] <= now - self.span):
            return self._total - self._total_before
        return self._total - totals[bisect_right(totals, now - self.span, key=itemgetter(0)) - 1][1]

    def zero(self) -> None:
        self.restore(0)

    def trip(self, now: int) -> Block:
        window = f"within {self.limit.window_seconds:g} s" if self.span else "today"
        used = f"{self.used / self.unit.size:,.2f}".removesuffix(".00")
        why = f"{self.scope} reached {used}{self.unit.noun} {window}, against a limit of {self.limit.limit:,}"
        if self.limit.measure == "notional":
            why += f" ({money(self.used)} of premium, against {money(self.limit.limit * self.unit.size)})"
        return Block("risk-monitor", self.scope, why, now, firm_may_lift=True, window=self.span or None)


class RiskMonitor(Control):
    name = "risk-monitor"

    def __init__(self, blocks: Blocks) -> None:
        super().__init__(blocks)
        self._meters: dict[str, Meter] = {}
        self._by_class: dict[tuple[str, str | None], list[Meter]] = {}  # by EFID and underlying
        self._by_efid: dict[str, list[Meter]] = {}

    def configure(self, config: Config) -> None:
        firm_of = {efid: firm.name for firm in config.firms for efid in firm.efids}
        before, self._meters, self._by_class, self._by_efid = self._meters, {}, {}, {}
        for limit in config.risk_monitor:
            scope = Scope(firm_of[limit.efids[0]], tuple(sorted(limit.efids)), underlying=limit.underlying)
            meter = self._meters[limit.key] = Meter(limit, scope)
            if old := before.get(limit.key):
                meter.carry_on_from(old)
            for efid in limit.efids:
                self._by_class.setdefault((efid, limit.underlying), []).append(meter)
                self._by_efid.setdefault(efid, []).append(meter)

    def meters_over(self, efid: str, underlying: str | None) -> list[Meter]:
        wide = self._by_class.get((efid, None), [])
        return self._by_class.get((efid, underlying), []) + wide if underlying else wide

    def executed(self, order: Order, contracts: int, price: int, now: int) -> Sequence[Block]:
        trips = []
        for meter in self.meters_over(order.efid, order.underlying):
            if amount := meter.unit.of_execution(order, contracts, price):
                meter.add(amount, now)
                if meter.used >= meter.trips_at:  # `reached`, without the call
                    trips.append(meter.trip(now))
        return trips

    def tripped(self, block: Block, now: int) -> Sequence[Block]:
        """A trip counts against every `trips` limit whose scope contains it."""
        if block.kind != "risk-monitor":
            return ()
        trips = []
        for meter in self.meters_over(block.scope.efids[0], block.scope.underlying):
            # One that is reached has tripped already, and its own trip is not to be counted.
            counts = meter.limit.measure == "trips" and meter.used_at(now) < meter.limit.limit
            if counts and set(block.scope.efids) <= set(meter.scope.efids):
                meter.add(1, now)
                if meter.reached:
                    trips.append(meter.trip(now))
        return trips

    def reset(self, reset: Reset, by: Actor) -> None:
        for meter in self._by_efid.get(reset.efid, ()):
            # Trips are counted across resets, or no count could pass one.
            counts_on = meter.limit.measure == "trips" and not meter.reached
            if reset.covers("risk-monitor", meter.scope) and not counts_on:
                meter.zero()

    def end_day(self) -> None:
        for meter in self._meters.values():
            if not meter.span:
                meter.zero()

    def shift(self, by: int) -> None:
        for meter in self._meters.values():
            meter.restore(meter.used, [(time + by, amount) for time, amount in meter.entries])

    def gauges(self, now: int) -> Iterator[Gauge]:
        tripped = {block.scope for block in self.blocks if block.kind == "risk-monitor"}
        for meter in self._meters.values():
            limit, is_cause = meter.limit, meter.scope in tripped and meter.reached
            # A tripped limit shows what it reached, although its window has moved on since.
            used = (meter.used if is_cause else meter.used_at(now)) / meter.unit.size
            yield Gauge(
                "risk-monitor", meter.scope, limit.measure, limit.window_seconds, used, limit.limit, is_cause
            )

    def save(self) -> bytes:
        return msgspec.msgpack.encode({key: (m.used, m.entries) for key, m in self._meters.items()})

    def load(self, saved: bytes) -> None:
        counts = msgspec.msgpack.decode(saved, type=dict[str, tuple[int, list[tuple[int, int]]]])
        for key, (used, entries) in counts.items():
            self._meters[key].restore(used, entries)


class TrialMonitor(RiskMonitor):
    """The monitor on copies of its meters, to learn what a sweep would trip before any of it trades."""

    def __init__(self, monitor: RiskMonitor, now: int) -> None:
        super().__init__(monitor.blocks)
        self._monitor = monitor
        self._now = now
        self._copies: dict[Meter, Meter] = {}
        self._trips = Blocks()

    def meters_over(self, efid: str, underlying: str | None) -> list[Meter]:
        meters = self._monitor.meters_over(efid, underlying)
        for meter in meters:
            if meter not in self._copies:
                self._copies[meter] = Meter(meter.limit, meter.scope)
                self._copies[meter].restore(meter.used_at(self._now))
        return [self._copies[meter] for meter in meters]

    def trade(self, resting: Order, incoming: Order, contracts: int, price: int) -> None:
        due = deque(
            trip
            for order in (resting, incoming)
            for trip in self.executed(order, contracts, price, self._now)
        )
        while due:
            trip = due.popleft()
            if trip not in self._trips and trip not in self.blocks:
                self._trips.add(trip)
                due.extend(self.tripped(trip, self._now))

    def has_cancelled(self, order: Order) -> bool:
        return self._trips.against(order) is not None
