"""A real exchange process, from a test that does not use asyncio."""

import asyncio

from mock_exchange.control import grammar
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess
from tests.support.peers import CmiPeer, FixPeer, SocketPipe
from tests.support.venue import CONFIG


def ask(folder, line):
    async def asking():
        async with ControlClient(folder) as client:
            return await client.ask(grammar.parse(grammar.split(line)).verb)

    answer = asyncio.run(asking())
    return answer.rows if isinstance(answer, Page) else answer


class LiveVenue(ExchangeProcess):
    def __init__(self, folder, config=CONFIG):
        """Keeps its data in `folder`, so that another can be started on the same journal."""
        (folder / "venue.toml").write_text(config)
        super().__init__(folder / "venue.toml", data=folder / "data")
        self._pipes = []

    def run(self, line):
        return ask(self.folder, line)

    def row(self, client):
        return self.run(f"client {client}").client

    def pipe(self, port, tls=None):
        self._pipes.append(SocketPipe(port, tls))
        return self._pipes[-1]

    def cmi(self, client, tls=None, **logon):
        peer = CmiPeer(self.pipe(self.cmi_port, tls))
        peer.log_on(client, **{"heartbeat": "periodic", "n": 20} | logon)
        return peer

    def fix(self, client, tls=None, next_number=1, **logon):
        peer = FixPeer(self.pipe(self.fix_port, tls), client, next_number=next_number)
        peer.log_on(**logon)
        return peer

    def __exit__(self, *failure):
        errors = self.errors()
        self.close()
        for pipe in self._pipes:
            pipe.drop()
        assert errors == ""
