"""What a protocol supplies: an `Acceptor` for its framing and logon, and a `Session` for all that follows.

Neither does any I/O or keeps any deadline. They read messages, make requests through `OrderEntry`, and put
replies in the outbox. To end a session, raise `LogOff`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from mock_exchange.engine.disconnect.heartbeat import Watchdog
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.delivery.outgoing import Outgoing, Run
from mock_exchange.gateways.delivery.reports import Cancels, Report
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.inbox import Inbox
from mock_exchange.gateways.session.logon import Logon
from mock_exchange.gateways.session.outbox import Outbox


class LogOff(Exception):
    def __init__(self, cause: Cause, why: str) -> None:
        super().__init__(why)
        self.cause = cause
        self.why = why


class Channel(NamedTuple):
    """The parts of a connection that a protocol may use."""

    context: Context
    inbox: Inbox
    outbox: Outbox


class Session(ABC):
    """A client that has logged on. Making one changes nothing: `start` does."""

    def __init__(self, channel: Channel, logon: Logon) -> None:
        self.context, self.inbox, self.outbox = context, _, _ = channel
        self.logon = logon
        self.account = logon.account
        self.mailbox = context.mailboxes.of(logon.account.client.id)
        self.watchdog = Watchdog(logon.policy, context.timer.now)
        self.order_entry = OrderEntry(context.engine, context.timer, context.mailboxes, logon.account)

    @abstractmethod
    def start(self) -> None:
        """Reply to the logon, and send what the client has missed."""

    @abstractmethod
    def handle(self, message: bytes) -> bool:
        """Returns whether the message was a sign of life."""

    @abstractmethod
    def act_on(self, request: bytes) -> None:
        """Act on a request that a script held and has released. `handle` has counted it already."""

    @abstractmethod
    def render(self, number: int, report: Report) -> bytes: ...

    @abstractmethod
    def send_heartbeat_request(self, request: int) -> None: ...

    @abstractmethod
    def send_logout(self, reason: str, cause: Cause) -> int | None:
        """Returns how long to wait for a reply, if the protocol has one."""

    # The rest is optional.

    def send_ping(self, request: int) -> None:
        """A heartbeat request for which nothing but its own answer will do."""
        self.send_heartbeat_request(request)

    def garble(self, data: bytes) -> bytes:
        """Damaged so that the client can tell, and can still find the next message."""
        raise NotImplementedError

    def render_cancels(self, first: int, cancels: Cancels) -> Run:
        for number, report in enumerate(cancels.each(), first):
            yield Outgoing("cancelled", self.render(number, report), number)

    def prepare_to_write(self) -> None:  # noqa: B027
        """Called before each turn of rendering."""

    def send_heartbeat(self) -> None:  # noqa: B027
        """For a policy under which a heartbeat comes before the request."""

    def send_unnumbered_heartbeat(self) -> None:  # noqa: B027
        """Send a heartbeat if one is due.

        This is also called during a commit, so it may only `send_at_once`.
        """

    def note_swallowed(self) -> None:  # noqa: B027
        """Something that was written will never reach the client."""

    def keep_alive(self) -> int | None:
        """Send whatever the protocol itself has due, and say when to ask again."""
        return None

    def is_logout_reply(self, message: bytes) -> bool:
        """Given each message that comes while `send_logout`'s wait lasts. None of them may trade."""
        return True

    def end(self) -> None:  # noqa: B027
        """The client has been logged off, however that came about."""


class Acceptor(ABC):
    """A protocol's framing and logon. Each connection has one."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.context = channel.context

    @abstractmethod
    def split(self, data: bytes) -> Iterator[bytes]:
        """The messages that these bytes complete. Raises `Unreadable`."""

    @abstractmethod
    def claimed_id(self, first_message: bytes) -> str:
        """The id that the caller claims, however malformed the rest of the message is."""

    @abstractmethod
    def is_heartbeat(self, message: bytes) -> bool:
        """Whether the fault `no-reply` swallows this message.

        Such a message also skips a mass cancel's queue.
        """

    @abstractmethod
    def is_logout(self, message: bytes) -> bool: ...

    @staticmethod
    @abstractmethod
    def for_the_log(message: bytes) -> tuple[bytes, str | None]:
        """A message from a client, without any password. With it, what is wrong if it is garbled."""

    @abstractmethod
    def accept(self, first_message: bytes) -> Session:
        """Check the logon and return its session, or raise `Denied`. Changes nothing either way."""

    @abstractmethod
    def refusal(self, denial: Denied) -> bytes:
        """The last words to a client whose logon is refused. They may be empty."""

    def unfinished(self) -> bytes | None:
        """When no more will come: the start of a first message, if `accept` can say what is wrong with it."""
        return None
