"""What a verb is: a record of its arguments that knows how to answer itself inside the exchange."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

from msgspec import Struct

from mock_exchange.config.model import Role
from mock_exchange.control.views import Outcome

if TYPE_CHECKING:
    from mock_exchange.control.seat import Seat

T = TypeVar("T")


class Argument(NamedTuple):
    """How a field is typed. Without one, a field is not on the command line."""

    help: str
    placeholder: str | None = None
    positional: bool = False
    flag: str | None = None  # if not the field's own name


class Verb(Struct, Generic[T], kw_only=True, frozen=True):
    """The first line of a subclass's docstring is its help."""

    name: ClassVar[str]
    reply: ClassVar[Any]
    roles: ClassVar[tuple[Role, ...]] = ("desk", "firm", "viewer")
    listed: ClassVar[bool] = True  # False for what only a console asks

    async def answer(self, seat: Seat) -> T:
        raise NotImplementedError


class Action(Verb[Outcome], kw_only=True, frozen=True):
    """A verb that changes something. It is previewed by sending it with `dry_run`."""

    reply = Outcome
    roles = ("desk",)

    reason: Annotated[str, Argument("why, for the record", "TEXT")] = ""
    dry_run: Annotated[bool, Argument("show what would happen, and change nothing")] = False

    def preview(self, seat: Seat) -> Outcome:
        """Raise `Refused`, or say what `perform` would do."""
        raise NotImplementedError

    def perform(self, seat: Seat) -> Outcome:
        """Called only straight after a `preview` that raised nothing."""
        raise NotImplementedError

    async def answer(self, seat: Seat) -> Outcome:
        return seat.act(self)
