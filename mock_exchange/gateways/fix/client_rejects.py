"""Telling the operator what a client has rejected. Otherwise it would look healthy while it drops reports."""

from collections.abc import Callable

from mock_exchange.basics.text import counted, excerpt
from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Noted
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import MESSAGE_NAMES, REJECT_REASONS, named
from mock_exchange.gateways.fix.tags import MsgType, Tag

NOTED_A_SECOND = 20  # the rest are only counted, so that a client cannot flood the audit trail
_COMP_ID_PROBLEM = "9"


class ClientRejects:
    def __init__(self, account: Account, emit: Callable[[Noted], object]) -> None:
        self._account = account
        self._emit = emit
        self._second = 0
        self._noted = 0  # in that second
        self._passed_over = 0
        self._latest = ""

    def note(self, reject: Message, now: int) -> None:
        if now // SECOND != self._second:
            self.catch_up()
            self._second, self._noted = now // SECOND, 0
        self._latest = self._describe(reject)
        if self._noted < NOTED_A_SECOND:
            self._noted += 1
            self._tell(self._latest)
        else:
            self._passed_over += 1

    def catch_up(self) -> None:
        if self._passed_over:
            self._tell(f"{counted(self._passed_over, 'more message')}, the last being {self._latest}")
            self._passed_over = 0

    def _tell(self, what: str) -> None:
        client = self._account.client.id
        self._emit(Noted("client-reject", f"{client} rejected {what}", client=client))

    def _describe(self, reject: Message) -> str:
        get, client = reject.get, self._account.client
        code_tag = Tag.SessionRejectReason if reject.type == MsgType.Reject else Tag.BusinessRejectReason
        code, tag = excerpt(get(code_tag, ""), 10), excerpt(get(Tag.RefTagID, ""), 10)
        what = (
            f"{MESSAGE_NAMES.get(get(Tag.RefMsgType, ''), 'message')} {excerpt(get(Tag.RefSeqNum, ''), 20)}"
        )
        causes = [
            code and f"{REJECT_REASONS[code_tag].get(code, 'reason')} ({code_tag}={code})",
            tag and f"in {named(tag)}",
            get(Tag.Text) and f'"{excerpt(get(Tag.Text, ""), 200)}"',
        ]
        sentence = f"our {what.strip()}: {', '.join(filter(None, causes)) or 'it gave no reason'}"
        if (code_tag, code) == (Tag.SessionRejectReason, _COMP_ID_PROBLEM) and client.fix_reports != "echo":
            sentence += (
                f'. It may not expect {named(Tag.DeliverToCompID)}: give it fix_reports = "echo", '
                f"with `set {client.id} fix_reports echo`"
            )
        return sentence
