"""Every client's mailbox, and which of them the next commit must include."""

from typing import cast, get_args

import msgspec
from msgspec.structs import replace

from mock_exchange.engine.account import Account
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Held, Numbered, Released
from mock_exchange.gateways.delivery import drop_copy
from mock_exchange.gateways.delivery.mailbox import Mailbox
from mock_exchange.gateways.delivery.outgoing import kind_of
from mock_exchange.gateways.delivery.reports import Again, Answer, Cancels, Report, TradeBreak
from mock_exchange.gateways.delivery.scripts import Script, ids_in, order_in
from mock_exchange.gateways.delivery.units import UnitMailbox
from mock_exchange.journal.store import Journal, Mail

_ANSWERS = frozenset(get_args(Answer))
_REPORT: msgspec.msgpack.Decoder[Report] = msgspec.msgpack.Decoder(Report)


class Mailboxes:
    def __init__(self, engine: Engine, journal: Journal) -> None:
        self._engine = engine
        self._state = engine.state
        self._journal = journal
        self._by_client: dict[str, Mailbox] = {}
        self._changed: dict[Mailbox, None] = {}  # not a set, so that the same input gives the same output
        self._outdated: list[str] = []  # clients that have been removed, or given another protocol
        self._config = self._state.config
        self._drop_copies = drop_copy.by_client(self._config)
        self._of_efid = drop_copy.by_efid(self._config)

    def of(self, client: str) -> Mailbox:
        if client not in self._by_client:
            account = self._state.accounts[client]
            numbers = account.status.numbers
            self._by_client[client] = (
                UnitMailbox(client, numbers, self._journal, self._state)
                if account.client.api == "boe"
                else Mailbox(client, replace(numbers, units=()), self._journal)
            )
        return self._by_client[client]

    def post(self, client: str, report: Report | Cancels) -> None:
        mailbox = self._by_client.get(client)
        if mailbox is None:
            if client not in self._state.accounts:  # a new configuration has removed it
                if type(report) is TradeBreak:
                    self._copy(client, report)
                return
            mailbox = self.of(client)
        if type(report) is Cancels and report.declined:
            self._copy(client, report)
            return
        if type(report) in _ANSWERS and mailbox.address:
            try:
                addressed = mailbox.address(cast(Answer, report))
            except Exception as error:  # what it reports has happened, so the client must still be told
                if mailbox.fail:
                    mailbox.fail(error)
                mailbox.address, addressed = None, cast(Answer, report)
            if addressed is None:
                return
            report = addressed
        self._changed[mailbox] = None
        if mailbox.scripts:
            self._add_as_scripted(mailbox, report)
        else:
            mailbox.add(report)
        if client in self._drop_copies:
            self._copy(client, report)

    def drop_copies_of(self, client: str) -> list[Account]:
        accounts = self._state.accounts
        return [accounts[each.id] for each in self._drop_copies.get(client, ()) if each.id in accounts]

    def _copy(self, client: str, report: Report | Cancels) -> None:
        readers = self._drop_copies.get(client, ())
        if type(report) is TradeBreak:  # of a trade so old that its client may have left the firm
            readers = self._of_efid.get(report.order.efid, ())
        for reader in readers:
            if drop_copy.wants(reader, report) and reader.id in self._state.accounts:
                mailbox = self.of(reader.id)
                self._changed[mailbox] = None
                if mailbox.scripts:
                    self._add_as_scripted(mailbox, report)
                else:
                    mailbox.add(report)

    def scripts_of(self, client: str) -> list[Script]:
        return mailbox.scripts if (mailbox := self._by_client.get(client)) else []

    def _add_as_scripted(self, mailbox: Mailbox, reports: Report | Cancels) -> None:
        """Scripts act only while the client is there to be misled."""
        if not self._state.accounts[mailbox.client].logged_on:
            mailbox.add(reports)
            return
        for report in reports.each() if isinstance(reports, Cancels) else (reports,):
            kind = kind_of(report)
            script = mailbox.scripts.for_report(kind, report, "hold", "repeat")
            if script and script.action == "hold":
                named, data = next(iter(ids_in(report)), ""), msgspec.msgpack.encode(report)
                self._engine.emit(Held(mailbox.client, kind, named, script.by, data, order=order_in(report)))
                continue
            mailbox.add(report)
            if script:
                mailbox.add(
                    report if isinstance(report, Again) else Again(report, seq=report.seq, time=report.time)
                )

    def release_reports(self, client: str) -> None:
        """Post the reports that scripts have held for a client. Drop copies have had theirs already."""
        for held in [each for each in self._state.accounts[client].status.held if each.protocol is None]:
            mailbox = self.of(client)
            self._engine.emit(Released(client, held.seq))
            self._changed[mailbox] = None
            mailbox.add(_REPORT.decode(held.data))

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
        if state.config is not self._config:  # a new configuration is committed at once
            apis = {client.id: client.api for client in state.config.clients}
            self._outdated += [each.id for each in self._config.clients if apis.get(each.id) != each.api]
            self._config, self._drop_copies = state.config, drop_copy.by_client(state.config)
            self._of_efid = drop_copy.by_efid(state.config)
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
        while self._outdated:  # only now, as what the change itself reported was under the old protocol
            self._by_client.pop(self._outdated.pop(), None)
