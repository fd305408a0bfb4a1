"""Duplicate Order Protection: C2 Rule 6.14(c)(9)."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence

import msgspec

from mock_exchange.basics.units import nanoseconds
from mock_exchange.config.model import Client, Config, DuplicateProtection
from mock_exchange.engine.blocks import Actor, Block, Blocks, Pattern, Reset, pattern_of
from mock_exchange.engine.controls.control import Control, Gauge
from mock_exchange.engine.orders import Order, Scope

# A tripped pattern is held until a reset. Past this many the whole port is held, to bound the memory.
MAX_PATTERNS_HELD = 1_000

Entry = tuple[int, Pattern]


class Window:
    """One client's recent orders, counted by pattern."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = deque(entries)
        self._counts = dict(Counter(pattern for _, pattern in self.entries))

    def add(self, pattern: Pattern, now: int, span: int) -> int:
        entries, counts, start = self.entries, self._counts, now - span
        while entries and entries[0][0] <= start:
            _, old = entries.popleft()
            if left := counts.pop(old) - 1:
                counts[old] = left
        entries.append((now, pattern))
        count = counts[pattern] = counts.get(pattern, 0) + 1
        return count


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
        self._windows = {client: self._windows.get(client, Window()) for client in self._protected}

    def entered(self, order: Order, now: int) -> Sequence[Block]:
        window = self._windows.get(order.client)
        if window is None:
            return ()
        client, setting = self._protected[order.client]
        pattern = pattern_of(order)
        count = window.add(pattern, now, nanoseconds(setting.window_seconds))
        if count < setting.count:
            return ()
        why = f"{client.id} sent {count} orders to {pattern} within {setting.window_seconds:g} s"
        firm_may_lift = setting.action == "reject-duplicates"
        if firm_may_lift and self.blocks.patterns_held(client.id) < MAX_PATTERNS_HELD:
            scope = Scope(client.firm, (order.efid,), underlying=order.underlying, client=client.id)
            return [Block("duplicate", scope, why, now, firm_may_lift, pattern=pattern)]
        scope = Scope(client.firm, (order.efid,), client=client.id, only="orders")
        return [
            Block("duplicate", scope, f"{why}, so its port is disabled for {order.efid}", now, firm_may_lift)
        ]

    def reset(self, reset: Reset, by: Actor) -> None:
        if reset.level not in (None, "duplicate"):
            return
        for client in self._windows.keys() & {reset.client} if reset.client else list(self._windows):
            if by.role != "desk" and self._protected[client][1].action == "disable-port":
                continue  # or the firm could keep the count from ever reaching the limit
            self._windows[client] = Window(
                (time, pattern)
                for time, pattern in self._windows[client].entries
                if pattern.efid != reset.efid or reset.underlying not in (None, pattern.underlying)
            )

    def shift(self, by: int) -> None:
        for window in self._windows.values():
            window.entries = deque((time + by, pattern) for time, pattern in window.entries)

    def gauges(self, now: int) -> Iterator[Gauge]:
        tripped = {block.scope.client for block in self.blocks if block.kind == "duplicate"}
        for client, setting in self._protected.values():
            start = now - nanoseconds(setting.window_seconds)
            counts = Counter(pattern for time, pattern in self._windows[client.id].entries if time > start)
            scope = Scope(client.firm, (client.efid,), client=client.id)
            most = max(counts.values(), default=0)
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
        return msgspec.msgpack.encode(
            {client: list(window.entries) for client, window in self._windows.items()}
        )

    def load(self, saved: bytes) -> None:
        for client, entries in msgspec.msgpack.decode(saved, type=dict[str, list[Entry]]).items():
            self._windows[client] = Window(entries)
