"""Long work for an operator, done a little at a time so that no client waits for it.

Such work is a generator that yields after each small step, and returns its result. `in_turns` takes steps
for about a millisecond, lets the event loop serve everyone else, and goes on.

Two costs hide outside any step. Dropping a million references at once takes as long as making them, so what
is large is emptied with `release`. And the garbage collector walks every new container in one go. So large
data is kept in short tuples, which it stops tracking once it has seen them, and each turn ends by showing it
the few that the turn has made.
"""

import asyncio
import gc
import time
from collections.abc import AsyncIterator, Generator
from typing import Any, TypeAlias, TypeVar

TURN_SECONDS = 0.001
ITEMS_A_SLICE = 2_048
ROWS_A_SLICE = 256  # building a row costs far more than looking at an item

T = TypeVar("T")
Work: TypeAlias = Generator[None, None, T]


async def in_turns(work: Work[T]) -> T:
    while True:
        try:
            take_turn(work)
        except StopIteration as end:
            result: T = end.value
            return result
        await asyncio.sleep(0)


def take_turn(work: Work[Any]) -> None:
    """Raises `StopIteration`, with the result, if that finishes it."""
    ends = time.perf_counter() + TURN_SECONDS
    next(work)
    while time.perf_counter() < ends:
        next(work)
    gc.collect(0)


def release(things: list[Any]) -> Work[None]:
    while things:
        things.pop()
        yield


async def slices(items: list[T], size: int = ITEMS_A_SLICE) -> AsyncIterator[list[T]]:
    """For a plain loop over a list of modest length."""
    for start in range(0, len(items), size):
        if start:
            await asyncio.sleep(0)
        yield items[start : start + size]
