"""A BOE client that keeps its own books from what it is told, and recovers by logging in again."""

from tests.support.boe import BoePeer
from tests.support.recovering import Books


class BoeBooks(Books):
    def __init__(self, client, ids):
        super().__init__(client)
        self.ids = ids
        self.has = {}  # the last number taken in, by unit

    def connect(self, pipe, **logon):
        self.peer, self._has_gap = BoePeer(pipe, self.client, self.ids), False
        pipe.send(self.peer.login(self.has))

    def take(self, answer=True):
        """BOE has no resend request, so after a gap it believes nothing more on this connection."""
        messages = self.peer.read()
        for message in messages:
            assert message.kind != "login" or message["status"] not in "QI", message
            if message.seq:
                last = self.has.get(message.unit, 0)
                assert message.seq > last, f"the number {message.seq} was used twice"
                self._has_gap |= message.seq > last + 1
                if not self._has_gap:
                    self.has[message.unit] = message.seq
                    self._learn(message)
        if self._has_gap and answer and not self.peer.pipe.closed:
            self.peer.pipe.drop()
        return messages

    def _learn(self, message):
        self.blotter.take_boe(message, self.ids)
        if message.kind == "break" and not message["new_qty"] and message["id"] in self.orders:
            left, filled = self.orders[message["id"]]
            self.orders[message["id"]] = (left, filled - message["qty"])
        if message.kind in ("accepted", "modified", "fill", "cancelled"):
            _, filled = self.orders.pop(message.get("old", message["id"]), (0, 0))
            filled += message["qty"] if message.kind == "fill" else 0
            self.orders[message["id"]] = (message.get("open", 0), filled)
