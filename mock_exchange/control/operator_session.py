"""One operator's connection to the exchange: who they are, and what they may see."""

from collections.abc import Collection, Mapping
from typing import Protocol

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.basics.text import excerpt, spelt, unknown
from mock_exchange.control.answers.status import Identity
from mock_exchange.control.source import LiveSource, Source
from mock_exchange.control.tables.turns import Work
from mock_exchange.control.tables.windowed import SendRows, WindowedTable
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import AnyEvent
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.records.orders import Scope
from mock_exchange.gateways.session.observation import Observation


class Closable(Protocol):
    def close(self) -> Work[None]:
        """Free its memory a little at a time."""


class OperatorSession:
    def __init__(
        self,
        source: Source,
        user: str,
        operator: str | None = None,
        *,
        read_only: bool = False,
        console: bool = False,
        trainee: bool = False,
    ) -> None:
        """Whoever can open the data folder is the desk, unless they come as a configured `operator`."""
        self.source = source
        self.operator = operator
        self.console = console
        self.tables: dict[str, WindowedTable] = {}
        self.remembered: dict[str, Closable] = {}  # other results kept between requests, by the verb's name
        self.send_rows: SendRows | None = None  # sends the rows of a long answer in parts
        self.observation: Observation | None = None
        self._trainee = trainee
        self._user = excerpt(user, 32)
        self.read_only = read_only or not isinstance(source, LiveSource)
        self.last_refusal = ""  # the latest that was put on the record
        self.identity = self._identify()

    def refresh(self) -> None:
        """Called before each request, so that a new role or a revocation takes effect at once."""
        self.source.advance()
        self.identity = self._identify()

    @property
    def live(self) -> LiveSource:
        if not isinstance(self.source, LiveSource):
            raise Refused("a replay is read-only")
        return self.source

    def close(self) -> Work[None]:
        for kept in (*self.tables.values(), *self.remembered.values()):
            yield from kept.close()

    def stop_observing(self) -> None:
        if self.observation:
            self.live.exchange.stop_observing(self.observation)
            self.observation = None

    def emit(self, event: AnyEvent) -> None:
        self.live.exchange.engine.emit(event)

    def actor(self, reason: str = "") -> Actor:
        """A trainee's act has the desk's authority, and is on the record as the desk's."""
        role = "desk" if self.identity.role == "trainee" else self.identity.role
        return Actor(self.identity.name, role, self.identity.firm, reason)

    # What this operator may see

    @property
    def sees_causes(self) -> bool:
        """Whether simulated trouble shows as such, and not only by its symptoms."""
        return self.identity.role != "trainee" and not (self.console and self.source.narrations.test_the_desk)

    def sees(self, firm: str | None) -> bool:
        return self.identity.role != "firm" or firm == self.identity.firm

    def accounts(self) -> Mapping[str, Account]:
        accounts = self.source.state.accounts
        if self.identity.role != "firm":
            return accounts
        return {client: account for client, account in accounts.items() if self.sees(account.firm.name)}

    def efids(self) -> list[str]:
        return [efid for efid, firm in self.source.state.firm_of.items() if self.sees(firm.name)]

    def firms(self) -> list[str]:
        return [firm for firm in self.source.state.firms if self.sees(firm)]

    def servers(self) -> list[str]:
        return sorted(filter(None, {account.client.server for account in self.accounts().values()}))

    # Names as typed: in any letter case, and refused with the nearest spelling

    def account(self, client: str) -> Account:
        accounts = self.accounts()
        return accounts[self._find("client", client, accounts)]

    def client_or_server(self, name: str) -> tuple[str, list[Account]]:
        """The proper spelling of a client's or a server's name, and the clients that the name stands for."""
        accounts, servers = self.accounts(), self.servers()
        found = self._find("client", name, [*accounts, *servers])
        return found, [each for each in accounts.values() if found in (each.client.id, each.client.server)]

    def efid(self, efid: str) -> str:
        return self._find("EFID", efid, self.efids())

    def underlying(self, underlying: str | None) -> str | None:
        if underlying is None:
            return None
        return self._find("underlying", underlying, self.source.state.underlyings)

    def firm(self, name: str) -> str:
        return self._find("firm", name, self.firms())

    def scope(self, efid: str | None, firm: str | None = None) -> Scope:
        """One EFID, or one whole firm."""
        state = self.source.state
        if efid is not None and firm is None:
            efid = self.efid(efid)
            return Scope(state.firm_of[efid].name, (efid,))
        if firm is not None and efid is None:
            firm = self.firm(firm)
            return Scope(firm, state.firms[firm].efids, whole_firm=True)
        raise BadInput("give either an EFID or --firm NAME")

    def client_within(self, scope: Scope, client: str | None) -> str | None:
        if client is None:
            return None
        account = self.account(client)
        if account.firm.name != scope.firm:
            raise BadInput(f"{account.client.id} belongs to {account.firm.name}, and {scope} to {scope.firm}")
        return account.client.id

    def _find(self, noun: str, name: str, names: Collection[str]) -> str:
        if found := spelt(name, names):
            return found
        if self.identity.role == "firm" and noun != "underlying":  # the same words whether or not it exists
            raise Forbidden(f"{excerpt(name)} is no {noun} of {self.identity.firm}")
        raise Refused(unknown(noun, name, names))

    def _identify(self) -> Identity:
        if self.operator is None:
            return Identity(
                self._user, "viewer" if self.read_only else "trainee" if self._trainee else "desk"
            )
        for operator in self.source.state.config.operators:
            if operator.name == self.operator:
                return Identity(operator.name, operator.role, operator.firm)
        raise Refused(f"{excerpt(self.operator)} is not an operator of this exchange")
