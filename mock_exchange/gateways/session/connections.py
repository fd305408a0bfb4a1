"""Every open connection, and the ways in which the exchange acts on them."""

from collections.abc import Callable, Collection, Iterator

from mock_exchange.basics.units import LARGEST
from mock_exchange.gateways.session.connection import Connection
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.link import Fault, Transport
from mock_exchange.gateways.session.protocol import Acceptor, Channel
from mock_exchange.gateways.session.states import CLOSED, FINISHING, LOGGED_ON


class Connections:
    def __init__(self, context: Context) -> None:
        self.logged_on: dict[str, Connection] = {}  # by client
        self._context = context
        # Dicts, not sets, so that the same input gives the same output.
        self._all: dict[Connection, Callable[[Channel], Acceptor]] = {}
        self._claiming: dict[str, dict[Connection, None]] = {}

    def __iter__(self) -> Iterator[Connection]:
        return iter(list(self._all))

    def open(self, acceptor: Callable[[Channel], Acceptor], transport: Transport) -> Connection:
        connection = Connection(self._context, transport, acceptor, self._moved)
        self._all[connection] = acceptor
        return connection

    def through(self, acceptors: Collection[type[Acceptor]]) -> list[Connection]:
        """The connections of these protocols, whether or not they have logged on."""
        return [connection for connection, acceptor in self._all.items() if acceptor in acceptors]

    def write(self) -> None:
        """Let connections write. Call this only when everything is committed.

        If writing causes an event, such as a slow reader's logoff, the rest wait for the next commit.
        """
        context, state = self._context, self._context.state
        committed = state.seq
        if context.urgent:
            self.write_urgent()
        # In this order, a connection that joins the long writers waits for the next round.
        if context.long_writers:
            context.long_writers.take_turn(lambda: state.seq == committed)
        context.writers.take_turn(lambda: state.seq == committed)

    def write_urgent(self) -> None:
        urgent, state = self._context.urgent, self._context.state
        committed = state.seq
        while urgent and state.seq == committed:
            urgent.take_turn(lambda: state.seq == committed)

    def keep_alive(self) -> None:
        """Send the heartbeats that need no commit.

        Called while a commit waits, when nothing else may be done.
        """
        for connection in self.logged_on.values():
            if connection.session:
                connection.session.send_unnumbered_heartbeat()

    def fault_on(self, client: str) -> Fault | None:
        if connection := self.logged_on.get(client):
            return connection.link.active_fault()
        return self._context.timed_fault(client)

    def set_fault(self, client: str, fault: Fault | None) -> None:
        history, now = self._context.traffic[client].history, self._context.timer.now
        if fault:
            history.faulted(now, (fault.until or LARGEST) if fault.kind == "silence" else now)
        else:
            history.fault_ended(now)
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
        if connection.state is FINISHING:
            self._context.finishing[client] = connection
        elif self._context.finishing.get(client) is connection:
            del self._context.finishing[client]
        claiming = self._claiming.setdefault(client, {})
        claiming[connection] = None
        if connection.state is CLOSED:
            del claiming[connection]
            if not claiming:
                del self._claiming[client]
