"""Limiting how often the same request may come."""

from collections import deque
from collections.abc import Hashable


class Repeats:
    def __init__(self, most: int, window: int) -> None:
        self._most, self._window = most, window
        self._recent: deque[tuple[int, Hashable]] = deque()
        self._counts: dict[Hashable, int] = {}

    def allows(self, request: Hashable, now: int) -> bool:
        while self._recent and self._recent[0][0] <= now - self._window:
            _, old = self._recent.popleft()
            if (count := self._counts.pop(old)) > 1:
                self._counts[old] = count - 1
        if (count := self._counts.get(request, 0)) >= self._most:
            return False
        self._counts[request] = count + 1
        self._recent.append((now, request))
        return True
