"""Duplicate Order Protection: C2 Rule 6.14(c)(9)."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import filterfalse, takewhile

import msgspec
from msgspec import Struct

from mock_exchange.basics.units import nanoseconds
from mock_exchange.config.model import Client, Config, DuplicateProtection
from mock_exchange.engine.controls.control import FORGOTTEN_AT_ONCE, Control, Gauge
from mock_exchange.engine.records.blocks import Actor, Block, Blocks, Pattern, Reset, pattern_of
from mock_exchange.engine.records.orders import Order, Scope

# A tripped pattern is held until a reset. Past this many the whole port is held, to bound the memory.
MAX_PATTERNS_HELD = 1_000

Entry = tuple[int, Pattern]


class Count(Struct, gc=False):
    pattern: Pattern
    resets: int  # how many resets its window had had when this count began
    orders: int = 0


class Window:
    """One client's recent orders, by pattern. A reset looks at none of them, and an order at a few."""

    def __init__(self, setting: DuplicateProtection, entries: Iterable[Entry] = ()) -> None:
        self.setting = setting
        self._span = nanoseconds(setting.window_seconds)
        self._counts: dict[Pattern, Count] = {}
        self._recent: deque[tuple[int, Count]] = deque()  # with some that no longer count
        self._resets = 0
        self._last_reset: dict[tuple[str, str | None], int] = {}  # by EFID and underlying
        for time, pattern in entries:
            self.add(pattern, time)

    @property
    def entries(self) -> list[Entry]:
        start = self._recent[-1][0] - self._span if self._recent else 0
        counting = (each for each in self._recent if not (self._resets and self._was_reset(each[1])))
        return [(time, count.pattern) for time, count in counting if time > start]

    def add(self, pattern: Pattern, now: int) -> int:
        """Returns how many like it are in the window. A number short of the setting's may be too high."""
        count = self._counts.get(pattern)
        if count is None or (self._resets and self._was_reset(count)):
            count = self._counts[pattern] = Count(pattern, self._resets)
        count.orders += 1
        recent, start, most = self._recent, now - self._span, FORGOTTEN_AT_ONCE
        recent.append((now, count))
        while recent[0][0] <= start and (most > 0 or count.orders >= self.setting.count):
            old, most = recent.popleft()[1], most - 1
            old.orders -= 1
            if not old.orders and (not self._resets or self._counts.get(old.pattern) is old):
                del self._counts[old.pattern]
        return count.orders

    def forget(self, efid: str, underlying: str | None) -> None:
        self._resets = self._last_reset[efid, underlying] = self._resets + 1

    def most(self, now: int) -> int:
        """The highest count of any one pattern. Changes nothing."""
        start = now - self._span
        if not self._recent or self._recent[-1][0] <= start:
            return 0
        gone = Counter(id(count) for _, count in takewhile(lambda each: each[0] <= start, self._recent))
        counts = (
            filterfalse(self._was_reset, self._counts.values()) if self._resets else self._counts.values()
        )
        return max([count.orders - gone[id(count)] for count in counts], default=0)

    def _was_reset(self, count: Count) -> bool:
        efid, last = count.pattern.efid, self._last_reset
        return max(last.get((efid, None), 0), last.get((efid, count.pattern.underlying), 0)) > count.resets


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
