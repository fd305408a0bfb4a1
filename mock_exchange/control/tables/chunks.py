"""Copying and sorting a million things in steps. They are held in short tuples, as `turns.py` explains."""

import gc
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice
from operator import is_, itemgetter
from typing import Any

from mock_exchange.control.tables.turns import ITEMS_A_SLICE, Work, release

Chunk = tuple[Any, ...]

_SAMPLES_A_RUN = 16


def values_of(holders: Sequence[dict[Any, Any]]) -> Work[list[Chunk]]:
    """Each key's value, once. If keys come or go between steps, it falls back to copying them in one step.

    A dict adds at its end. So while its size and its last value stay the same, it has the same keys. It may
    still have been repacked under the iterator, which then comes up short.
    """

    def last_values() -> list[Any]:
        return [next(reversed(each.values()), None) for each in holders]

    sizes, lasts = list(map(len, holders)), last_values()
    values, chunks, left = chain.from_iterable(each.values() for each in holders), list[Chunk](), sum(sizes)
    with suppress(RuntimeError):
        while chunk := tuple(islice(values, ITEMS_A_SLICE)):
            chunks.append(chunk)
            if not (left := left - len(chunk)):
                return chunks
            yield
            if list(map(len, holders)) != sizes or not all(map(is_, lasts, last_values())):
                break
    yield from release(chunks)
    values = chain.from_iterable(each.values() for each in holders)
    while chunk := tuple(islice(values, ITEMS_A_SLICE)):
        chunks.append(chunk)
        gc.collect(0)  # far cheaper now, while these are in the processor's cache, than for all at the end
    return chunks


def sorted_by(chunks: list[Chunk], key: Callable[[Any], str]) -> Work[list[Chunk]]:
    """Sort each chunk, cut them all at the same pivots, and merge the pieces. Empties `chunks`."""
    runs: list[tuple[tuple[str, ...], Chunk]] = []
    sample: list[str] = []
    while chunks:
        keys, run = _in_order([(key(each), each) for each in chunks.pop()])
        runs.append((keys, run))
        sample += keys[:: ITEMS_A_SLICE // _SAMPLES_A_RUN]
        yield
    result, taken = list[Chunk](), [0] * len(runs)
    for pivot in [*sorted(sample)[_SAMPLES_A_RUN::_SAMPLES_A_RUN], None]:
        below: list[tuple[str, Any]] = []
        for index, (keys, run) in enumerate(runs):
            start = taken[index]
            end = taken[index] = len(keys) if pivot is None else bisect_left(keys, pivot, start)
            if end > start:
                below += zip(keys[start:end], run[start:end], strict=True)
        result.append(_in_order(below)[1])
        yield
    yield from release(runs)
    return result


def _in_order(pairs: list[tuple[str, Any]]) -> tuple[tuple[str, ...], Chunk]:
    pairs.sort(key=itemgetter(0))
    return tuple(map(itemgetter(0), pairs)), tuple(map(itemgetter(1), pairs))
