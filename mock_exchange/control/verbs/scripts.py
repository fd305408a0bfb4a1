"""Making the venue mishandle a client's messages, on demand."""

import re
from typing import Annotated, Literal

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, either, excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.config.model import Client
from mock_exchange.control.answers.clients import ScriptRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Action, Argument, ClientId, OnlyClient, Plan
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Noted
from mock_exchange.engine.records.orders import HOUSE as HOUSE
from mock_exchange.engine.records.terms import Denied, read_price
from mock_exchange.engine.trading.matching import fill_from_the_house
from mock_exchange.gateways.delivery import scripts

MAX_COUNT = 1_000  # messages, over all of a client's scripts and what they hold
MAX_TEXT = 200

_FOR_REQUESTS = {
    "reject": "rejected",
    "hold": "held, and not acted on until released",
    "lose": "never acted on",
}
_FOR_REPORTS = {
    "hold": "held back, without a number, until released",
    "lose": "numbered and never written",
    "garble": "numbered and written damaged",
    "repeat": "sent twice, under two numbers",
}
_NOUNS = {
    "any": "report",
    "cancelled": "cancel report",
    "replaced": "replace report",
    "quote": "quote message",
}
_NOT_ON_BOE = {
    "garble": "BOE has no checksum by which a client could tell a damaged message; use lose",
    "repeat": "BOE has no flag for a possible resend",
}
_WORD = re.compile("[a-z][a-z0-9-]{1,31}")


class Script(Action, kw_only=True, frozen=True):
    """Mishandle a client's next message of one kind: reject, hold, lose, garble or repeat it."""

    name = "script"
    instructs = True

    client: ClientId
    message: Annotated[
        Literal[scripts.RequestKind, scripts.ReportKind],
        Argument("a request from the client, or a report to it", positional=True),
    ]
    action: Annotated[scripts.Action, Argument("what happens to it", positional=True)]
    count: Annotated[int, Argument("how many messages (default: 1)", "N")] = 1
    id: Annotated[
        str | None, Argument("only messages about the order or quote message with this id", "CLORDID")
    ] = None
    text: Annotated[str | None, Argument("for reject: the text to send", "TEXT")] = None
    code: Annotated[
        str | None, Argument("for reject: a reason code, or the protocol's own number or letter", "CODE")
    ] = None

    @property
    def _effects(self) -> dict[str, str]:
        return _FOR_REQUESTS if self.message in scripts.REQUESTS else _FOR_REPORTS

    def check(self) -> None:
        if self.action not in self._effects:
            raise BadInput(f"for {self.message}, the action is {either(self._effects)}, not {self.action}")
        if not 1 <= self.count <= MAX_COUNT:
            raise BadInput(f"--count must be from 1 to {MAX_COUNT:,}, not {self.count:,}")
        if self.action != "reject" and (self.text, self.code) != (None, None):
            raise BadInput(f"--text and --code are for reject, not for {self.action}")
        for flag, value in (("--text", self.text), ("--id", self.id)):
            if value is not None and not (
                0 < len(value) <= MAX_TEXT and value.isascii() and value.isprintable()
            ):
                raise BadInput(f"{flag} must be 1 to {MAX_TEXT} printable ASCII characters")

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        account, actor, exchange = (
            session.account(self.client),
            session.actor(self.reason),
            session.live.exchange,
        )
        client = account.client.id
        self._check_for(account.client)
        armed = exchange.mailboxes.of(client).scripts
        if (waiting := sum(each.left for each in armed) + len(account.status.held)) + self.count > MAX_COUNT:
            raise Refused(
                f"scripts may wait for or hold {MAX_COUNT:,} messages, and {client} has {waiting:,}"
            )
        noun = _NOUNS.get(self.message, self.message)
        which = f"the next {noun if self.count == 1 else counted(self.count, noun)}"
        way = "from" if self.message in scripts.REQUESTS else "to"
        named = f" for {self.id}" if self.id else ""
        effect = f"{which} {way} {client}{named} will be {self._effects[self.action]}"
        text, code, operators = self.text, self.code, exchange.state.config.operators
        if session.source.has_trainee or any(each.role == "trainee" for each in operators):
            text, code = text or "rejected by the exchange", code or "refused"  # a trainee can read a reject

        def perform() -> None:
            session.emit(Noted("script", f"{actor.name} set a script: {effect}", actor, client))
            terms = self.message, self.action, self.count, self.id, text, code
            armed.append(scripts.Script(exchange.state.seq, *terms, actor.name))

        return Plan(f"With this, {effect}.", f"T{effect[1:]}.", perform, undo=f"release {client} --clear")

    def _check_for(self, client: Client) -> None:
        if client.api == "boe" and self.action in _NOT_ON_BOE:
            raise Refused(f"{self.action} cannot be scripted for {client.id}: {_NOT_ON_BOE[self.action]}")
        if self.message in scripts.REQUESTS and not client.trades:
            raise Refused(f"{self.message} cannot be scripted for {client.id}, which does not trade")
        if self.message == "quote" and client.is_cboe_port and client.port_kind != "quoting":
            raise Refused(f"quote cannot be scripted for {client.id}, which is not a quoting port")
        if self.code is None or _WORD.fullmatch(self.code):
            return
        own = "[!-9;-~]" if client.is_cboe_port else "[0-9]{1,4}" if client.api == "fix" else None
        if not (own and re.fullmatch(own, self.code)):
            others = ", or Cboe's one letter" if client.is_cboe_port else ", or FIX's number" if own else ""
            raise Refused(f"for {client.id}, --code is a reason code such as trading-halt{others}")


class Scripts(TableVerb[ScriptRow], kw_only=True, frozen=True):
    """List the scripts that are waiting for a message, and the messages that are held."""

    name = "scripts"
    instructs = True
    reply = Page[ScriptRow]

    client: OnlyClient = None

    def table(self, session: OperatorSession) -> RowTable[ScriptRow]:
        mailboxes = session.live.exchange.mailboxes

        def rows_of(account: Account) -> list[ScriptRow]:
            client = account.client.id
            return [
                ScriptRow(
                    str(each.seq), client, "held", each.message, "hold", 1, each.id or None, each.by,
                    order=each.order or None,
                )
                for each in account.status.held
            ] + [
                ScriptRow(
                    str(each.id), client, "waiting", each.message, each.action, each.left, each.only, each.by,
                    each.code, each.text,
                )
                for each in mailboxes.scripts_of(client)
            ]  # fmt: skip

        accounts = [session.account(self.client)] if self.client else session.accounts().values()
        rows = {row.key: row for account in accounts for row in rows_of(account)}
        return RowTable(ScriptRow, rows, lambda row: row)


class Release(Action, kw_only=True, frozen=True):
    """Release the messages that scripts have held for a client: its reports first, and then its requests."""

    name = "release"
    instructs = True

    client: ClientId
    clear: Annotated[bool, Argument("also remove its scripts that are still waiting")] = False

    def plan(self, session: OperatorSession) -> Plan:
        account, actor, exchange = (
            session.account(self.client),
            session.actor(self.reason),
            session.live.exchange,
        )
        client = account.client.id
        connection, armed = exchange.connections.logged_on.get(client), exchange.mailboxes.of(client).scripts
        held, cleared = len(account.status.held) if connection else 0, len(armed) if self.clear else 0
        if not (held or cleared):
            if account.status.held:
                raise Refused(f"{client} is not logged on; what is held will be acted on at its next logon")
            waiting = f"; it has {counted(len(armed), 'script')} still waiting for a message" if armed else ""
            raise Refused(f"nothing is held for {client}{waiting}")
        what = f"{counted(held, 'held message')} of {client}"
        scripts_too = counted(cleared, "waiting script")

        def perform() -> None:
            deed = f"released {what}" + f", and removed {scripts_too}" * self.clear
            session.emit(Noted("script", f"{actor.name} {deed}", actor, client))
            if self.clear:
                armed.clear()
            if connection:
                connection.release()

        will, did = (f", and {verb} {scripts_too}" * self.clear for verb in ("removes", "removed"))
        return Plan(f"This releases {what}{will}.", f"Released {what}{did}.", perform)


class Fill(Action, kw_only=True, frozen=True):
    """Trade a resting order against a house account, whatever its place in the queue."""

    name = "fill"
    instructs = True

    client: ClientId
    order: Annotated[str, Argument("the client's own id for it", "ORDER", positional=True)]
    quantity: Annotated[int | None, Argument("how many contracts (default: all that are open)", "N")] = None
    price: Annotated[
        str | None, Argument("the order's limit, which is the default, or a better price", "PRICE")
    ] = None

    def plan(self, session: OperatorSession) -> Plan:
        state, account, actor = session.source.state, session.account(self.client), session.actor(self.reason)
        client, order = account.client.id, account.orders.get(self.order)
        if order is None or order.price is None or order.number not in state.resting:
            is_held = any((each.message, each.id) == ("order", self.order) for each in account.status.held)
            why = "; a script is holding it, so `release` it first" if is_held else ""
            raise Refused(f"{client} has no open order {excerpt(self.order)}{why}")
        if state.is_closed:
            raise Refused("the venue is closed; `next-day` opens it")
        if order.underlying in state.halts:
            raise Refused(f"trading in {order.underlying} is halted")
        quantity = order.open if self.quantity is None else self.quantity
        if not 1 <= quantity <= order.open:
            raise Refused(f"--quantity must be from 1 to the {order.open:,} that are open, not {quantity:,}")
        try:
            price = order.price if self.price is None else read_price(self.price)
        except Denied as denial:
            raise BadInput(f"--price: {denial.sentence}") from None
        if price > order.price if order.side == "buy" else price < order.price:
            raise Refused(f"{dollars(price)} is worse than the order's limit of {dollars(order.price)}")
        what = f"{quantity:,} at {dollars(price)} of {order.describe()}"

        def perform() -> None:
            session.emit(Noted("script", f"{actor.name} had the house fill {what}", actor, client))
            fill_from_the_house(state, order, quantity, price, session.emit)

        return Plan(f"This fills {what}.", f"Filled {what}.", perform, orders=1, trades=[state.trades + 1])
