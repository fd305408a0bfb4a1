"""The bins of GTD orders, by their time."""

from sortedcontainers import SortedDict

from mock_exchange.basics.units import LARGEST
from mock_exchange.engine.records.bins import Bin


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
        """The widest bins in which every order's time has come."""
        due: dict[Bin, None] = {}
        for time in self._bins.irange(self.next, now):
            for held in self._bins[time]:
                while (around := held.around) and around.latest <= now:
                    held = around
                due[held] = None
        return [each for each in due if each.size and not each.is_cancelled]

    def move_past(self, time: int) -> None:
        """Whatever was due by then has been swept."""
        self.next = next(self._bins.irange(time + 1), LARGEST)
