"""Who may log on, whatever the protocol. Each refusal gives its remedy: this is where new users get stuck."""

from typing import NamedTuple

from mock_exchange.basics.text import excerpt, nearest
from mock_exchange.config import passwords
from mock_exchange.config.model import Api
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.heartbeat import Policy
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.session.context import Context

NO_OPT_IN = "the option to cancel day orders belongs to Technical Disconnect, and {} is under the port rule"


class Logon(NamedTuple):
    """A logon that has been accepted."""

    account: Account
    protocol: str  # as the record names it, such as FIX.4.4
    policy: Policy
    cancel_day_orders: bool | None = None  # None leaves it to the configuration


class UnknownClient(Denied):
    """The operator is told the nearest id. The caller is not, if that id is meant to be guarded."""

    def __init__(self, who: str, guess: Account | None) -> None:
        remedy = f"did you mean {guess.client.id}?" if guess else "add it to [[clients]] in the configuration"
        super().__init__("unknown-client", f"unknown {who}; {remedy}")
        guarded = guess and passwords.has_password(guess.client)
        self.for_the_caller = Denied(self.code, f"unknown {who}" if guarded else self.sentence)


def admit(context: Context, claimed: str, password: str | None, apis: tuple[Api, ...]) -> Account:
    """The account of a client that may log on. Raises `Denied` if it may not, and changes nothing."""
    accounts, most = context.state.accounts, context.state.config.limits.connections
    account = accounts.get(claimed)
    if account is None:
        who = f"{'SenderCompID' if 'fix' in apis else 'client'} {excerpt(claimed)}"
        raise UnknownClient(who, accounts.get(nearest(claimed, accounts) or ""))
    if not passwords.admits(account.client, password):
        raise Denied("bad-password", f"{'wrong' if password else 'no'} password for {claimed}")
    if account.client.api not in apis:
        raise Denied("wrong-port", f"{claimed} is configured as a {account.client.api} client; use that port")
    if account.logged_on:
        raise Denied(
            "already-logged-on", f"{claimed} has a live connection; close it, or wait for its logoff"
        )
    if claimed in context.finishing and context.finishing[claimed].has_messages:
        raise Denied("already-logged-on", f"{claimed}'s last messages are still being answered; try again")
    if context.journal_failure:
        raise Denied("halted", "the exchange cannot write its journal; try again later")
    if len(context.logged_on) >= most:
        raise Denied("too-many-connections", f"the exchange is at its limit of {most:,}")
    if context.room is not None and len(context.logged_on) >= context.room:
        raise Denied(
            "too-many-connections",
            f"the exchange has file descriptors for only {context.room:,}; raise its `ulimit -n`",
        )
    return account


def record(context: Context, logon: Logon, address: str) -> None:
    account, protocol, policy, wish = logon
    client = account.client
    is_port = client.disconnect_rule == "port"
    opted_in = client.cancel_day_orders if wish is None or is_port else wish
    context.engine.emit(events.LoggedOn(client.id, policy, opted_in, protocol, address))
    if is_port and (wish or (wish is False and account.loss().cancels("day", client.capacity))):
        text = (
            f"its opting {'in' if wish else 'out'} has no effect: {NO_OPT_IN.format(client.id)}, "
            f'with cancel_on_disconnect = "{client.cancel_on_disconnect}"'
        )
        context.engine.emit(events.Noted("refused", text, client=client.id))
