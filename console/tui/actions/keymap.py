"""What an action is, and which ones an operator has here and now."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from console.tui.keyboard import key_name
from console.tui.tasks import Step
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import either
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.verb import Verb


class Typed(NamedTuple):
    """What an action does when a word follows its name on the `:` line."""

    placeholder: str
    run: Callable[[str], object]
    choices: Callable[[], Iterable[str]] = tuple


class Only(NamedTuple):
    """The kind of exchange or operator that an action is limited to, such as a replay."""

    where: str
    holds: Callable[[VenueStatus], object]


IN_A_DEMO = Only("on the demo venue", lambda status: status.demo)
AT_A_FIRM = Only("for a firm's operator", lambda status: status.you.firm)
IN_A_REPLAY = Only("in a replay", lambda status: status.playback)


@dataclass(frozen=True, eq=False)
class Action:
    name: str
    keys: tuple[str, ...]
    help: str
    run: Step
    footer: int | None = None  # its place in the footer, if any: the highest drops out first, and 0 never
    title: str = ""  # in the footer, if not its name
    on: tuple[str, ...] = ()  # the tables that it applies to, if not all
    verb: type[Verb[Any]] | None = None  # offered only to the roles that may send this
    only: Only | None = None
    typed: Typed | None = None
    searchable: bool = True  # in the palette, and by Tab on the `:` line

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def key_names(self) -> list[str]:
        return [key_name(key) for key in self.keys]

    @property
    def key(self) -> str:
        return "".join(self.key_names[:1])

    @property
    def click(self) -> str:
        return f"screen.act({self.name!r})"


def forbidden(verb: type[Verb[Any]], status: VenueStatus) -> str | None:
    """Why this operator may not send a verb, if they may not."""
    if verb.is_open_to(status.you.role):
        return None
    who = "a replay is read-only, so it" if status.playback else f"the {status.you.role} role"
    return f"{who} cannot use `{verb.name}`"


class Keymap:
    def __init__(self, status: Callable[[], VenueStatus | None], table: Callable[[], str | None]) -> None:
        """`table` gives the name of the table that has the cursor."""
        self.groups: dict[str, list[Action]] = {}  # by their headings in the help
        self._status = status
        self._table = table

    @property
    def actions(self) -> list[Action]:
        return [action for group in self.groups.values() for action in group]

    def named(self, name: str) -> Action:
        return next(action for action in self.actions if action.name == name)

    def permitted(self, action: Action) -> bool:
        """Whether this operator may use the action in any view."""
        return not self._why_never(action)

    def applies(self, action: Action) -> bool:
        return not action.on or self._table() in action.on

    def offered(self) -> list[Action]:
        return [action for action in self.actions if self.applies(action) and self.permitted(action)]

    def press(self, key: str) -> object:
        return self.run([action for action in self.actions if key in action.keys])

    def run(self, candidates: list[Action]) -> object:
        """Run the first that is offered. If none is, say why, so that no key is ignored in silence."""
        permitted = list(filter(self.permitted, candidates))
        if action := next(filter(self.applies, permitted), None):
            return action.run()
        if permitted:
            tables = either(dict.fromkeys(table for action in permitted for table in action.on))
            raise Refused(f"{permitted[0].key} does nothing here; it works on a row of {tables}")
        if candidates:
            raise Refused(self._why_never(candidates[0]))
        return None

    def _why_never(self, action: Action) -> str | None:
        if not (action.verb or action.only):
            return None
        if (status := self._status()) is None:
            return "the exchange has not answered yet"
        if action.only and not action.only.holds(status):
            return f"{action.label} works only {action.only.where}"
        return forbidden(action.verb, status) if action.verb else None
