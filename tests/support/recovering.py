"""Clients that keep their own books from what they are told, and recover what they miss as real ones do."""

from tests.support.blotter import Blotter
from tests.support.peers import CmiPeer, FixPeer


class Books:
    """What one client believes of its orders: id -> (open, filled)."""

    def __init__(self, client):
        self.client = client
        self.orders = {}
        self.blotter = Blotter()
        self.peer = None
        self.seen = 0  # every message up to this number has been taken in
        self._ahead = {}

    def connect(self, pipe, **logon):
        """Sends the logon. The reply comes through `take`, like anything else."""
        if "FIX" in self.client:
            self.peer = FixPeer(pipe, self.client, next_number=self.peer.next_number if self.peer else 1)
            self.peer.send(
                "A", f"98=0|108={logon.get('n', 5)}|8013={'Y' if logon.get('cancel_day_orders') else 'N'}|"
            )
        else:
            self.peer = CmiPeer(pipe)
            self.peer.send("logon", client=self.client, last_seq=self.seen, **logon)
        self._ahead = {}

    def take(self, answer=True):
        """Take in whatever has come. Returns the messages."""
        messages = self.peer.read()
        for message in messages:
            (self._take_fix if isinstance(self.peer, FixPeer) else self._take_line)(
                message, answer and not self.peer.pipe.closed
            )
        if self._ahead and answer and messages and not self.peer.pipe.closed:
            self.ask_again()
        return messages

    def ask_again(self):
        if isinstance(self.peer, FixPeer):
            self.peer.send("2", f"7={self.seen + 1}|16=0|")
        else:
            self.peer.send("resend", last_seq=self.seen)

    def _take_line(self, message, answer):
        if message["type"] == "heartbeat_request" and answer:
            self.peer.send("heartbeat_response", id=message["id"])
        if "seq" in message:
            is_order = message.get("kind") == "order" and message["type"] != "status"
            update = (
                (message["id"], message.get("order"), message["open"], message["filled"])
                if is_order
                else None
            )
            self._in_turn(message["seq"], message["seq"], update, message)

    def _take_fix(self, message, answer):
        number, kind = int(message[34]), message[35]
        assert number > self.seen or message.get(43) == "Y", f"the number {number} was used twice"
        assert kind != "3", message.text
        if kind == "1" and answer:
            self.peer.send("0", f"112={message[112]}|")
        elif kind == "2" and answer:  # what the exchange never heard is given up
            self.peer.send("4", f"123=Y|36={self.peer.next_number}|", number=int(message[7]), again=True)
        update = None
        if kind == "8" and message[37] != "NONE" and not message[11].startswith("q"):
            name = message.get(41, message[11]) if message[150] == "4" else message[11]
            update = (
                name,
                message.get(41) if message[150] == "5" else None,
                int(message[151]),
                int(message[14]),
            )
        self._in_turn(number, int(message[36]) - 1 if kind == "4" else number, update, message)

    def _in_turn(self, first, last, update, message):
        if first > self.seen:
            self._ahead[first] = (last, update, message)
        while self.seen + 1 in self._ahead:
            self.seen, update, message = self._ahead.pop(self.seen + 1)
            (self.blotter.take_line if "type" in message else self.blotter.take_fix)(message)
            if update:
                name, old_name, left, filled = update
                self.orders.pop(old_name, None)
                self.orders[name] = (left, filled)
        self._ahead = {number: item for number, item in self._ahead.items() if number > self.seen}

    def open_orders(self):
        return {name: amounts for name, amounts in self.orders.items() if amounts[0]}
