"""Taking turns on the exchange's one thread.

A turn is bounded by time, so it does not matter whether the work in it is many cheap messages or a few costly
ones. Those who wait share one turn between them. So a client with one small thing to do waits no longer
behind a few busy clients than behind one.
"""

from collections import OrderedDict
from collections.abc import Callable

from mock_exchange.basics.units import MILLISECOND

TURN = 3 * MILLISECOND
LONE_TURN = 8 * MILLISECOND  # while nobody waits and no deadline is near, since each turn costs a commit
LEAST_SHARE = TURN // 6  # in a shorter one, much of the time would go on starting and stopping

# Does one step of its work, and more until the time given. It joins again if any is left.
Task = Callable[[int], None]


class Rota(OrderedDict[Task, None]):
    """Tasks that wait for a turn, longest first."""

    def __init__(self, clock: Callable[[], int]) -> None:
        super().__init__()
        self._clock = clock

    def join(self, task: Task) -> None:
        self[task] = None

    def newcomers_turn_ends(self, now: int, next_deadline: int) -> int:
        """For a task that is about to run, and is not among those waiting."""
        if self:
            return now + _share_among(len(self) + 1)
        return now + LONE_TURN if next_deadline > now + LONE_TURN else now + TURN

    def take_turn(self, may_go_on: Callable[[], bool] = lambda: True) -> None:
        now, waiting = self._clock(), len(self)
        ends, share = now + TURN, _share_among(waiting or 1)
        for _ in range(waiting):
            if not (self and may_go_on()):
                break
            task, _ = self.popitem(False)
            task(now + share)
            if (now := self._clock()) > ends:
                break


def _share_among(tasks: int) -> int:
    return TURN // tasks if tasks * LEAST_SHARE < TURN else LEAST_SHARE
