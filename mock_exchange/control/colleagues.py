"""What each operator is about to do or has just done, so that two do not act on one target unawares.

None of this is journaled. A console previews its open dialog every second, so a preview that is not repeated
means that the dialog has closed.
"""

from collections.abc import Iterator
from typing import NamedTuple

from mock_exchange.basics.units import SECOND, to_datetime
from mock_exchange.control.answers.outcome import Doing
from mock_exchange.control.answers.status import Identity

OPEN_FOR = 5 * SECOND // 2
RECENT_FOR = 60 * SECOND
_ACTS_KEPT = 500
_OTHERS_NAMED = 3


class Act(NamedTuple):
    by: Identity
    console: int | None  # tells one console from another; None for a shell or a drill
    command: str
    targets: frozenset[str]
    time: int
    done: bool  # False while it is only being previewed
    is_staging: bool = False  # it simulates trouble, so a trainee must not be told of it

    def shown(self) -> Doing:
        return Doing(self.by.name, self.command, to_datetime(self.time) if self.done else None)


class Colleagues:
    def __init__(self) -> None:
        self._acts: dict[tuple[str, int | None, str], Act] = {}  # oldest first

    def note(self, act: Act) -> None:
        """Record a preview or an action.

        An action replaces its preview, but a later preview never replaces it.
        """
        key = act.by.name, act.console, act.command
        earlier = self._acts.get(key)
        if act.done or not (earlier and earlier.done and _is_current(earlier, act.time)):
            self._acts.pop(key, None)
            self._acts[key] = act
        if len(self._acts) > _ACTS_KEPT:
            del self._acts[next(iter(self._acts))]

    def beside(self, mine: Act, *, staged: bool) -> list[Doing]:
        """What each other operator is previewing, or has last done, to any of the targets of `mine`."""
        latest: dict[tuple[str, bool], Doing] = {}
        for act in self._visible(mine.by, mine.time, staged):
            is_mine = act.by.name == mine.by.name and mine.console in (None, act.console)
            if not (is_mine or act.targets.isdisjoint(mine.targets)):
                latest.setdefault((act.by.name, act.done), act.shown())
        return list(latest.values())[:_OTHERS_NAMED]

    def open_dialogs(self, viewer: Identity, now: int, *, staged: bool) -> dict[str, str]:
        """The command in each operator's dialog, by their name."""
        acts = [act for act in self._visible(viewer, now, staged) if not act.done]
        return {act.by.name: act.command for act in reversed(acts)}

    def _visible(self, viewer: Identity, now: int, staged: bool) -> Iterator[Act]:
        """Newest first. A firm is told what the desk has done to it, but not what the desk is considering."""
        for act in reversed(self._acts.values()):
            if act.is_staging and not staged:
                continue
            is_private = viewer.firm is not None and act.by.firm != viewer.firm
            if _is_current(act, now) and not (is_private and (act.by.firm or not act.done)):
                yield act


def _is_current(act: Act, now: int) -> bool:
    return 0 <= now - act.time <= (RECENT_FOR if act.done else OPEN_FOR)
