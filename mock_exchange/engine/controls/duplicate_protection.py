"""Duplicate Order Protection: C2 Rule 6.14(c)(9)."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import msgspec

from mock_exchange.basics.units import nanoseconds
from mock_exchange.config.model import Client, Config, DuplicateProtection
from mock_exchange.engine.controls.control import FORGOTTEN_AT_ONCE, Control, Gauge
from mock_exchange.engine.records.blocks import Actor, Block, Blocks, Pattern, Reset, pattern_of
from mock_exchange.engine.records.orders import Order, Scope

# A tripped pattern is held until a reset. Past this many the whole port is held, to bound the memory.
MAX_PATTERNS_HELD = 1_000

Entry = tuple[int, Pattern]


Counts = dict[Pattern, list[int]]  # the times of the orders


class Window:
    """One client's recent orders, by pattern. However many there are, no order or reset looks at them all."""

    def __init__(self, setting: DuplicateProtection, entries: Iterable[Entry] = ()) -> None:
        self.setting = setting
        self._span = nanoseconds(setting.window_seconds)
        self._counts: defaultdict[tuple[str, str], Counts] = defaultdict(dict)  # by EFID and underlying
        self._recent: deque[tuple[int, Pattern, Counts]] = deque()  # with some that no longer count
        for time, pattern in entries:
            self.add(pattern, time)

    @property
    def entries(self) -> list[Entry]:
        start = self._recent[-1][0] - self._span if self._recent else 0
        return [(time, pattern) for time, pattern, counts in self._recent if counts and time > start]

    def add(self, pattern: Pattern, now: int) -> int:
        """Returns how many like it are in the window."""
        recent, start, counts = self._recent, now - self._span, self._counts[pattern.efid, pattern.underlying]
        times = counts.setdefault(pattern, [])
        times.append(now)
        recent.append((now, pattern, counts))
        for _ in range(FORGOTTEN_AT_ONCE):
            if recent[0][0] > start:
                break
            _, old, its_counts = recent.popleft()
            if old_times := its_counts.get(old):
                del old_times[0]
                if not old_times:
                    del its_counts[old]
        return len(times) - bisect_right(times, start)

    def forget(self, efid: str, underlying: str | None) -> None:
        for key in [key for key in self._counts if key[0] == efid and underlying in (None, key[1])]:
            self._counts.pop(key).clear()

    def most(self, now: int) -> int:
        """Of any one pattern. Changes nothing."""
        start = now - self._span
        if not self._recent or self._recent[-1][0] <= start:
            return 0
        every = (times for counts in self._counts.values() for times in counts.values())
        return max([len(times) - bisect_right(times, start) for times in every], default=0)


class Duplicates(Control):
    name = "duplicates"

    def __init__(self, blocks: Blocks) -> None:
        super().__init__(blocks)
        self._protected: dict[str, tuple[Client, DuplicateProtection]] = {}
        self._windows: dict[str, Window] = {}

    def configure(self, config: Config) -> None:
        self._protected = {
            c.id: (c, c.duplicate_protection) for c in config.clients if c.duplicate_protection
        }
        self._windows = {
            client: self._window(client, setting) for client, (_, setting) in self._protected.items()
        }

    def _window(self, client: str, setting: DuplicateProtection) -> Window:
        old = self._windows.get(client)
        return old if old and old.setting == setting else Window(setting, old.entries if old else ())

    def entered(self, order: Order, now: int) -> Sequence[Block]:
        window = self._windows.get(order.client)
        if window is None:
            return ()
        pattern = pattern_of(order)
        count = window.add(pattern, now)
        if count < window.setting.count:
            return ()
        client, setting = self._protected[order.client]
        why = f"{client.id} sent {count} orders to {pattern} within {setting.window_seconds:g} s"
        firm_may_lift, span = setting.action == "reject-duplicates", nanoseconds(setting.window_seconds)
        if firm_may_lift and self.blocks.patterns_held(client.id) < MAX_PATTERNS_HELD:
            scope = Scope(client.firm, (order.efid,), underlying=order.underlying, client=client.id)
            return [Block("duplicate", scope, why, now, firm_may_lift, pattern=pattern, window=span)]
        scope = Scope(client.firm, (order.efid,), client=client.id, only="orders")
        why += f", so its port is disabled for {order.efid}"
        return [Block("duplicate", scope, why, now, firm_may_lift, window=span)]

    def reset(self, reset: Reset, by: Actor) -> None:
        if reset.level not in (None, "duplicate"):
            return
        for client in self._windows.keys() & {reset.client} if reset.client else list(self._windows):
            if by.role != "desk" and self._protected[client][1].action == "disable-port":
                continue  # or the firm could keep the count from ever reaching the limit
            self._windows[client].forget(reset.efid, reset.underlying)

    def shift(self, by: int) -> None:
        for client, window in self._windows.items():
            self._windows[client] = Window(
                window.setting, ((time + by, each) for time, each in window.entries)
            )

    def gauges(self, now: int) -> Iterator[Gauge]:
        tripped = {block.scope.client for block in self.blocks if block.kind == "duplicate"}
        for client, setting in self._protected.values():
            scope = Scope(client.firm, (client.efid,), client=client.id)
            most = self._windows[client.id].most(now)
            if client.id in tripped:  # what it reached, although the window has moved on since
                most = max(most, setting.count)
            yield Gauge(
                "duplicate",
                scope,
                "duplicates",
                setting.window_seconds,
                most,
                setting.count,
                client.id in tripped,
            )

    def save(self) -> bytes:
        return msgspec.msgpack.encode({client: window.entries for client, window in self._windows.items()})

    def load(self, saved: bytes) -> None:
        for client, entries in msgspec.msgpack.decode(saved, type=dict[str, list[Entry]]).items():
            self._windows[client] = Window(self._windows[client].setting, entries)
