"""The bins of GTD orders, by their time."""

from itertools import chain, compress, filterfalse
from operator import attrgetter

from sortedcontainers import SortedDict

from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.records.bins import Bin

_AROUND = attrgetter("around")


class Expiries:
    """A bin stays here until it is empty, even if a mass cancel has swept it."""

    def __init__(self) -> None:
        self.next = LARGEST  # nothing expires sooner
        self._bins: SortedDict[int, dict[Bin, None]] = SortedDict()

    def add(self, held: Bin, time: int) -> None:
        self._bins.setdefault(time, {})[held] = None
        self.next = min(self.next, time)
        for each in held.outwards():
            each.latest = max(each.latest, time)

    def remove(self, held: Bin, time: int) -> None:
        del self._bins[time][held]
        if not self._bins[time]:
            del self._bins[time]
            if time == self.next:
                self.move_past(time)

    def due_by(self, now: int) -> list[Bin]:
        """The widest bins in which every order's time has come. A minute that is over is taken whole."""
        timed = list(chain.from_iterable(map(self._bins.__getitem__, self._bins.irange(self.next, now))))
        minutes: list[Bin] = list(map(_AROUND, timed))
        is_unfinished = {minute: minute.latest > now for minute in dict.fromkeys(minutes)}
        due = dict.fromkeys(compress(timed, map(is_unfinished.__getitem__, minutes)))
        for held in filterfalse(is_unfinished.__getitem__, is_unfinished):
            while (around := held.around) and around.latest <= now:
                held = around
            due[held] = None
        return [each for each in due if each.size and not each.is_cancelled]

    def move_past(self, time: int) -> None:
        """Whatever was due by then has been swept."""
        self.next = next(self._bins.irange(time + 1), LARGEST)
