"""Putting the standard header and trailer round a message's own fields."""

from mock_exchange.gateways.fix import codec
from mock_exchange.gateways.fix.tags import MsgType, Tag


class Writer:
    def __init__(self, version: str, sender: str, target: str, route: str = "") -> None:
        """`route` is the header fields that go on session messages, in answer to the Logon's."""
        self.route = route
        self.version = version
        self.modern = version == "FIX.4.4"
        self.sending_time = ""
        self._comp_ids = codec.write({Tag.SenderCompID: sender, Tag.TargetCompID: target})

    def set_time(self, now: int) -> None:
        """Before each turn of writing: behind a backlog, SendingTime must still be the time of sending."""
        self.sending_time = codec.timestamp(now)

    def message(self, number: int, kind: str, fields: str) -> bytes:
        """The tags are MsgType, MsgSeqNum and SendingTime."""
        body = f"35={kind}\x01{self._comp_ids}34={number}\x0152={self.sending_time}\x01{fields}"
        return codec.encode(self.version, body)

    def duplicate(self, number: int, kind: str, fields: str, first_made: int) -> bytes:
        original = min(codec.timestamp(first_made), self.sending_time)
        return self.message(number, kind, _DUPLICATE % ("Y", original) + fields)

    def gap_fill(self, number: int, new_number: int) -> bytes:
        fields = codec.write({Tag.GapFillFlag: "Y", Tag.NewSeqNo: new_number})
        return self.message(
            number, MsgType.SequenceReset, _DUPLICATE % ("Y", self.sending_time) + self.route + fields
        )


_DUPLICATE = codec.template(Tag.PossDupFlag, Tag.OrigSendingTime)
