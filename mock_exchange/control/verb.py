"""What a verb is: a record of its arguments that knows how to answer itself inside the exchange."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from msgspec import Struct

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.config.model import Role
from mock_exchange.control import wire
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.risk import BlockRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import LiveSource

MAX_REASON_LENGTH = 500

T = TypeVar("T")


class Argument(NamedTuple):
    """How a field is typed on the command line. A field without this annotation is not on it."""

    help: str
    placeholder: str | None = None
    positional: bool = False
    flag: str | None = None  # if not the field's own name
    phrase: bool = False  # a positional that may be typed as several words, without quotes
    bare: str | None = None  # the value of a flag that may be given without one


ClientId = Annotated[str, Argument("a client's id", "CLIENT", positional=True)]
OnlyClient = Annotated[str | None, Argument("only this client's", "CLIENT")]
OnlyEfid = Annotated[str | None, Argument("only this EFID's", "EFID")]
OnlyUnderlying = Annotated[str | None, Argument("only in this underlying", "UNDERLYING")]
Since = Annotated[str | None, Argument("only from this time: 09:41, 2027-03-01T09:41 or 10m (ago)", "TIME")]
Following = Annotated[bool, Argument("go on printing a line for each new one, until Ctrl+C")]


class Verb(Struct, Generic[T], kw_only=True, frozen=True):
    """The first line of a subclass's docstring is its help."""

    name: ClassVar[str]
    reply: ClassVar[Any]
    roles: ClassVar[tuple[Role, ...]] = ("desk", "firm", "viewer")
    instructs: ClassVar[bool] = False  # it stages trouble, shows how that was done, or gives out access
    listed: ClassVar[bool] = True  # False for what only a console asks
    may_take_long: ClassVar[bool] = False  # so the exchange shows signs of life while it answers
    waits: ClassVar[bool] = False  # for something outside the exchange, so its answer may take seconds

    @classmethod
    def is_open_to(cls, role: Role) -> bool:
        """Whether a role may use this verb. A trainee has the desk's verbs, except those with `instructs`."""
        return "desk" in cls.roles and not cls.instructs if role == "trainee" else role in cls.roles

    @property
    def request(self) -> wire.Request:
        return wire.Request(self.name, wire.raw(self))

    def check(self) -> None:
        """Raise `BadInput` for a mistake that can be seen without asking the exchange."""

    async def answer(self, session: OperatorSession) -> T:
        raise NotImplementedError

    async def finish(self, reply: Any) -> T:
        """Runs in the caller's process, for work that must take none of the exchange's time."""
        answer: T = reply
        return answer


class Plan(NamedTuple):
    """A preview and its action come from the same decision, so they cannot disagree."""

    will: str
    did: str
    perform: Callable[[], object]
    quotes: int = 0
    orders: int = 0
    kept: int = 0
    lifted: int = 0
    undo: str | None = None
    clients: Sequence[str] = ()
    kept_elsewhere: int = 0
    blocks: Sequence[BlockRow] = ()
    alerts: Sequence[int] = ()
    changes: Sequence[str] = ()
    underlyings: Sequence[str] = ()
    trades: Sequence[int] = ()

    def outcome(self, *, done: bool) -> Outcome:
        return Outcome(
            self.did if done else self.will,
            done,
            self.quotes,
            self.orders,
            self.kept,
            self.lifted,
            self.undo,
            list(self.clients),
            self.kept_elsewhere,
            list(self.blocks),
            list(self.alerts),
            changes=list(self.changes),
            underlyings=list(self.underlyings),
            trades=list(self.trades),
        )


class Action(Verb[Outcome], kw_only=True, frozen=True):
    """A verb that changes something. It is previewed by sending it with `dry_run`."""

    reply = Outcome
    roles: ClassVar[tuple[Role, ...]] = ("desk",)

    reason: Annotated[str, Argument("why, for the record", "TEXT")] = ""
    dry_run: Annotated[bool, Argument("show what would happen, and change nothing")] = False

    @property
    def asks_first(self) -> bool:
        """Whether a person should confirm its preview."""
        return True

    @property
    def is_secret(self) -> bool:
        """Whether other operators must not be told of it."""
        return False

    def plan(self, session: OperatorSession) -> Plan:
        """Change nothing: raise `Refused`, or say what would happen and how to make it happen."""
        raise NotImplementedError

    def limited_to(self, preview: Outcome) -> Self:
        """The action to send once this preview is confirmed. One that lifts blocks lifts only those shown."""
        return self

    def require_recordable(self, source: LiveSource) -> None:
        if source.journal_failure:
            raise Refused(
                f"nothing can be changed until the journal can be written: {source.journal_failure}"
            )
        if len(self.reason) > MAX_REASON_LENGTH:
            raise Refused(f"a reason may have {MAX_REASON_LENGTH} characters, not {len(self.reason):,}")

    async def answer(self, session: OperatorSession) -> Outcome:
        source = session.live
        self.require_recordable(source)
        plan = self.plan(session)
        if self.dry_run:
            return plan.outcome(done=False)
        plan.perform()
        source.flush()
        if source.journal_failure:
            raise Refused(
                f"not recorded yet, and lost if the exchange stops before it is: {source.journal_failure}"
            )
        return plan.outcome(done=True)


class FirmAction(Action, kw_only=True, frozen=True):
    """An action on one EFID or on a whole firm, which that firm's own operators may take too."""

    roles = ("desk", "firm")

    efid: Annotated[str | None, Argument("an executing firm id", "EFID", positional=True)] = None
    firm: Annotated[str | None, Argument("every EFID of this firm", "FIRM")] = None

    def check(self) -> None:
        if (self.efid is None) == (self.firm is None):
            raise BadInput(f"{self.name}: give either an EFID or --firm NAME")
