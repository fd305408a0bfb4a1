"""What a client has certainly read, which decides what it is sent again if it resets its sequence numbers.

A report counts as read once the client has been heard from after it left. That is a guess, since the two may
have crossed, and for a fill it is not good enough. A fill stays in doubt until the client proves otherwise:

- by answering a TestRequest that followed it, as an engine reads in order;
- by a Logon whose NextExpectedMsgSeqNum is beyond it;
- by an exchange of Logouts, unless it may have a gap that it has not asked about.

So that a crash does not bring back a whole day's fills, a client that has had one in doubt for a heartbeat
interval is sent such a TestRequest. No deadline hangs on the answer.
"""

from mock_exchange.gateways.delivery.mailbox import Mailbox


class Receipts:
    def __init__(self, mailbox: Mailbox, interval: int) -> None:
        self._mailbox = mailbox
        self._interval = interval
        self.start_again()

    def start_again(self) -> None:
        self._gap_through = 0  # it may lack messages up to this number without having said so
        self._ask_at: int | None = None
        self._asked: dict[str, int] = {}  # the number of each TestRequest, by its id

    def request_due(self, now: int) -> str | None:
        """Call when it is heard from with a fill in doubt. Gives the id of a TestRequest to send next."""
        if self._ask_at is not None and now < self._ask_at:
            return None
        is_due, self._ask_at = self._ask_at is not None, now + self._interval
        return f"read-{self._mailbox.numbers.next_out}" if is_due else None

    def asked(self, request_id: str) -> None:
        """A TestRequest, for whatever purpose, is about to take the next number. The last two count."""
        self._asked = dict([*self._asked.items()][-1:]) | {request_id: self._mailbox.numbers.next_out}

    def answered(self, request_id: str) -> None:
        if number := self._asked.pop(request_id, 0):
            self.has_read(number)

    def has_read(self, last: int) -> None:
        self._mailbox.prove(last)
        if last >= self._gap_through:
            self._gap_through = 0
        if not self._mailbox.numbers.in_doubt:
            self._ask_at = None

    def may_lack(self) -> None:
        """What has been numbered so far may not reach it, and it would then read nothing behind the gap."""
        self._gap_through = self._mailbox.numbers.next_out - 1

    def lacks(self, first: int) -> None:
        """It is about to be sent everything from here on again."""
        self._mailbox.doubt(first)
        self._gap_through = 0
        self._asked.clear()

    def logged_out(self, last: int) -> None:
        if not self._gap_through:
            self.has_read(last)
