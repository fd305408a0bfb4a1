"""The evidence of what happened: a client's messages, and one order's life."""

import asyncio
from typing import Annotated

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import excerpt, printable
from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.answers.clients import MessageRow
from mock_exchange.control.answers.market import OrderStepRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.tables.turns import in_turns
from mock_exchange.control.verb import Argument, ClientId
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.gateways.protocols import decode, gateway_of
from mock_exchange.gateways.session.traffic import BYTES_KEPT, MESSAGES_KEPT, SWALLOWED
from mock_exchange.journal.order_life import Step, life_of
from mock_exchange.journal.wire_log import Passage


class Messages(TableVerb[MessageRow], kw_only=True, frozen=True):
    """List the messages in a client's wire log, oldest first."""

    name = "messages"
    reply = Page[MessageRow]

    client: ClientId
    last: Annotated[int | None, Argument("only the latest N", "N")] = None
    raw: Annotated[bool, Argument("print them as they were sent, in a log that FIX tools read")] = False

    def check(self) -> None:
        if self.last is not None and self.last < 1:
            raise BadInput(f"--last must be 1 or more, not {self.last}")

    async def gather(self, session: OperatorSession) -> RowTable[MessageRow]:
        self.check()
        client, context = session.account(self.client).client, session.live.exchange.context
        found: list[tuple[int, Passage]] = []
        for some in context.wire_log.back(client.id):
            found += some if session.sees_causes else _as_the_exchange_saw(some)
            if self.last and len(found) >= self.last:
                break
            await asyncio.sleep(0)
        if not (found or context.keeps_wire_log(client)):
            raise Refused(
                f"{client.id} has no wire log; give it wire_log = true in the configuration, "
                f"or see its last {MESSAGES_KEPT} messages with `client {client.id}`"
            )
        is_binary = gateway_of(client).is_binary

        def row(kept: tuple[int, Passage]) -> MessageRow:
            key, (time, inbound, data, fate) = kept
            name, _, fields = decode(data[:BYTES_KEPT])
            text = " ".join(f"{field}={value}" for field, value in fields)
            raw = data.hex() if is_binary else data.decode("latin-1").removesuffix("\n")
            if fate and not text and not is_binary:  # a garbled logon, which is cut short
                text = printable(raw.replace("\x01", "|"))
            return MessageRow(str(key), to_datetime(time), "in" if inbound else "out", name, fate, text, raw)

        return RowTable(MessageRow, {str(each[0]): each for each in reversed(found[: self.last])}, row)


def _as_the_exchange_saw(kept: list[tuple[int, Passage]]) -> list[tuple[int, Passage]]:
    """For a trainee, who must find a simulated fault by its symptoms."""
    heard = ((key, each) for key, each in kept if not (each.inbound and each.fate == SWALLOWED))
    return [(key, each if each.inbound else each._replace(fate=None)) for key, each in heard]


class Order(TableVerb[OrderStepRow], kw_only=True, frozen=True):
    """Tell one order's life, through its replaces, fills and trade breaks."""

    name = "order"
    reply = Page[OrderStepRow]
    waits = True

    client: ClientId
    id: Annotated[str, Argument("any id that the client has given the order", "ID", positional=True)]

    async def gather(self, session: OperatorSession) -> RowTable[OrderStepRow]:
        source, client = session.source, session.account(self.client).client.id
        life = await in_turns(life_of(source.journal, source.state.seq, client, self.id))
        if not life:
            raise Refused(f"the journal has no order {excerpt(self.id)} of {client}")
        has_ended = False
        rows = {}
        for place, step in enumerate(life):
            has_ended |= step.what == "cancelled" or not (step.order and step.order.number)
            rows[str(place)] = self._row(str(place), step, has_ended)
            has_ended |= not rows[str(place)].open
        return RowTable(OrderStepRow, rows, lambda row: row)

    def _row(self, key: str, step: Step, has_ended: bool) -> OrderStepRow:
        order = step.order
        price = step.price or (order.price if order and step.quantity is None else None)
        return OrderStepRow(
            key,
            to_datetime(step.time),
            step.what,
            order.id if order else self.id,
            step.quantity or (order.ordered if order else None),
            dollars(price) if price else None,
            order.filled if order else 0,
            order.open if order and not has_ended else 0,
            step.text,
        )
