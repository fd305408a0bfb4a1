"""Every client's mailbox, and which of them the next commit must include."""

from msgspec.structs import replace

from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Numbered
from mock_exchange.gateways.delivery.mailbox import Mailbox
from mock_exchange.gateways.delivery.reports import Cancels, Report
from mock_exchange.journal.store import Journal, Mail


class Mailboxes:
    def __init__(self, engine: Engine, journal: Journal) -> None:
        self._engine = engine
        self._state = engine.state
        self._journal = journal
        self._by_client: dict[str, Mailbox] = {}
        self._changed: dict[Mailbox, None] = {}  # not a set, so that the same input gives the same output

    def of(self, client: str) -> Mailbox:
        if client not in self._by_client:
            numbers = self._state.accounts[client].status.numbers
            self._by_client[client] = Mailbox(client, numbers, self._journal)
        return self._by_client[client]

    def post(self, client: str, report: Report | Cancels) -> None:
        mailbox = self._by_client.get(client)
        if mailbox is None:
            if client not in self._state.accounts:  # a new configuration has just removed it
                return
            mailbox = self.of(client)
        self._changed[mailbox] = None
        mailbox.add(report)

    def renumbered(self, mailbox: Mailbox) -> None:
        """Its sequence numbers have changed, and must be in the next commit."""
        self._changed[mailbox] = None

    def shift(self, by: int) -> None:
        """The wall clock has been stepped."""
        for mailbox in self._by_client.values():
            if mailbox.numbers.heard:
                mailbox.numbers.heard += by

    def seal(self) -> dict[str, Mail]:
        """Put every changed sequence number into the stream, and return the reports to commit with it."""
        state, mail = self._state, {}
        for mailbox in self._changed:
            if account := state.accounts.get(mailbox.client):
                if reports := mailbox.seal(state.seq + 1):
                    mail[mailbox.client] = reports
                if mailbox.numbers != account.status.numbers:
                    self._engine.emit(Numbered(mailbox.client, replace(mailbox.numbers)))
        return mail

    def saved(self) -> None:
        for mailbox in self._changed:
            mailbox.saved()
        self._changed.clear()
