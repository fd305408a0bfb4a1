"""What a kind of alert is. To add one, subclass `Kind` and put it in `kinds.KINDS`."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Event
from mock_exchange.engine.records.alerts import Figures, Severity
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.state import State


class Subject(NamedTuple):
    """Whom an alert is about. A kind has one open alert for each `key`, so the keys must be few."""

    key: str
    firm: str | None = None
    efids: tuple[str, ...] = ()
    client: str | None = None
    venue_wide: bool = False


VENUE = Subject("venue", venue_wide=True)


def the_client(account: Account, efid: str | None = None) -> Subject:
    client = account.client
    return Subject(client.id, client.firm, (efid or client.efid,), client.id)


def the_scope(scope: Scope, key: str) -> Subject:
    return Subject(key, scope.firm, scope.efids, scope.client)


class Finding(NamedTuple):
    subject: Subject
    text: str  # a sentence that names the subject, and nobody from another firm
    figures: Figures | None = None
    stopped: bool = False  # it goes on, but a control is keeping it from doing harm
    anew: bool = False  # if its alert has been acknowledged, end that and raise another


class Kind:
    """Some things happen at a moment: override `judge`. Others go on for a while: override `sample`."""

    name: ClassVar[str]
    severity: ClassVar[Severity]
    plural: ClassVar[str]  # follows a number on the banner: "50 clients logged off"
    # The figures in its findings, which drills can test.
    figures: ClassVar[Mapping[str, type[int | float | str]]] = {}
    # The kinds of event that `judge` is called for. For speed, none of `events.Routine` may be among them.
    events: ClassVar[tuple[type[Event], ...]] = ()

    def __init__(self, state: State) -> None:
        self.state = state

    def judge(self, event: Event, now: int) -> Finding | None:
        """Called once the event is applied, and before it is committed. `now` is monotonic."""
        return None

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        """Called about once a second, with the `seconds` that the new counts took to gather.

        Yield once for each thing looked at, so that the work can be cut into turns: a finding while the
        trouble goes on, or else None. An alert ends at the first round without its finding.
        """
        return iter(())

    @staticmethod
    def in_the_past(text: str) -> str:
        """A sampled finding's sentence, for when what it reports has ended."""
        return text

    @property
    def settled(self) -> bool:
        """Whether sampling can stop until something next happens."""
        return True
