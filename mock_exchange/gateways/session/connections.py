"""Every open connection, and the ways in which the exchange acts on them."""

from collections.abc import Callable, Iterator

from mock_exchange.gateways.session.connection import Connection
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.link import Fault, Transport
from mock_exchange.gateways.session.protocol import Acceptor, Channel
from mock_exchange.gateways.session.states import CLOSED, LOGGED_ON


class Connections:
    def __init__(self, context: Context) -> None:
        self.logged_on: dict[str, Connection] = {}  # by client
        self._context = context
        # Dicts, not sets, so that the same input gives the same output.
        self._all: dict[Connection, None] = {}
        self._claiming: dict[str, dict[Connection, None]] = {}

    def __iter__(self) -> Iterator[Connection]:
        return iter(list(self._all))

    def open(self, acceptor: Callable[[Channel], Acceptor], transport: Transport) -> Connection:
        connection = Connection(self._context, transport, acceptor, self._moved)
        self._all[connection] = None
        return connection

    def write(self) -> None:
        """Only when everything is committed: this is the one place from which a client hears anything."""
        writers, state = self._context.writers, self._context.state
        committed = state.seq
        for _ in range(len(writers)):
            if state.seq != committed:  # a slow reader's logoff, say: the rest wait for its commit
                return
            writers.popleft()()

    def fault_on(self, client: str) -> Fault | None:
        if connection := self.logged_on.get(client):
            return connection.link.active_fault()
        return self._context.timed_fault(client)

    def set_fault(self, client: str, fault: Fault | None) -> None:
        self._context.timed_faults.pop(client, None)
        if fault and fault.until:
            self._context.timed_faults[client] = fault
        for connection in list(self._claiming.get(client, ())):
            # The others are on their way in or out, under a fault that this one replaces.
            if connection.state is LOGGED_ON or connection.link.fault:
                connection.set_fault(fault)

    def _moved(self, connection: Connection) -> None:
        if connection.state is CLOSED:
            del self._all[connection]
        if (client := connection.claimed) is None:
            return
        if connection.state is LOGGED_ON:
            self.logged_on[client] = connection
        elif self.logged_on.get(client) is connection:
            del self.logged_on[client]
        claiming = self._claiming.setdefault(client, {})
        claiming[connection] = None
        if connection.state is CLOSED:
            del claiming[connection]
            if not claiming:
                del self._claiming[client]
