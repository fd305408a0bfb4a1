"""The health of the servers that clients connect through."""

from collections import Counter, defaultdict

from mock_exchange.basics.units import SECOND
from mock_exchange.control.answers.clients import ServerHealth, ServerRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.account import Account


class Servers(TableVerb[ServerRow], kw_only=True, frozen=True):
    """List each server's health, as its clients' behaviour shows it."""

    name = "servers"
    reply = Page[ServerRow]

    def table(self, session: OperatorSession) -> RowTable[ServerRow]:
        clients_of: defaultdict[str, list[Account]] = defaultdict(list)
        for account in session.accounts().values():
            if account.client.server:
                clients_of[account.client.server].append(account)
        names = sorted(clients_of, key=lambda name: (len(name), name))  # CAS-2 before CAS-10
        return RowTable(
            ServerRow,
            {name: name for name in names},
            lambda name: _server_row(session, name, clients_of[name]),
            trouble=lambda row: row.health not in ("healthy", "idle"),
        )


def _server_row(session: OperatorSession, name: str, accounts: list[Account]) -> ServerRow:
    states = Counter(account.status.state for account in accounts)
    incident = session.source.state.incidents.about("server", name)
    incident = incident and incident.seen_by(session.identity.firm)
    heard = max(account.status.numbers.heard for account in accounts)
    health: ServerHealth = "healthy" if states["live"] else "idle"
    if incident and incident.harming:
        health = "silent"
    elif incident and states["logged-off"] and not states["live"] + states["late"]:
        health = "down"
    elif states["late"] or states["logged-off"]:
        health = "degraded"
    connected = [account for account in accounts if account.logged_on]
    return ServerRow(
        key=name,
        name=name,
        health=health,
        clients=len(accounts),
        firms=len({account.firm.name for account in accounts}),
        live=states["live"],
        late=states["late"],
        logged_off=states["logged-off"],
        offline=states["offline"],
        last_heard=round((session.source.now - heard) / SECOND, 3) if heard else None,
        quotes=sum(account.quote_count for account in connected),
        orders=sum(account.order_count for account in connected),
        incident=incident.id if incident else None,
    )
