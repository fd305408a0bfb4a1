"""Who may log on, whatever the protocol. Each refusal gives its remedy: this is where new users get stuck."""

from mock_exchange.basics.text import excerpt, nearest
from mock_exchange.config import passwords
from mock_exchange.config.model import Api
from mock_exchange.engine.account import Account
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.switchboard import Switchboard


class Stranger(Denied):
    """The operator is told the nearest id. The caller is not, if that id is meant to be guarded."""

    def __init__(self, who: str, guess: Account | None) -> None:
        remedy = f"did you mean {guess.client.id}?" if guess else "add it to [[clients]] in the configuration"
        super().__init__("unknown-client", f"unknown {who}; {remedy}")
        guarded = guess and passwords.has_password(guess.client)
        self.discreetly = Denied(self.code, f"unknown {who}" if guarded else self.sentence)


def admit(board: Switchboard, claimed: str, password: str | None, apis: tuple[Api, ...]) -> Account:
    accounts, most = board.state.accounts, board.state.config.limits.connections
    account = accounts.get(claimed)
    if account is None:
        who = f"{'SenderCompID' if 'fix' in apis else 'client'} {excerpt(claimed)}"
        raise Stranger(who, accounts.get(nearest(claimed, accounts) or ""))
    if not passwords.admits(account.client, password):
        raise Denied("bad-password", f"{'wrong' if password else 'no'} password for {claimed}")
    if account.client.api not in apis:
        raise Denied("wrong-port", f"{claimed} is configured as a {account.client.api} client; use that port")
    if account.logged_on:
        raise Denied(
            "already-logged-on", f"{claimed} has a live connection; close it, or wait for its logoff"
        )
    if board.halted:
        raise Denied("halted", "the exchange cannot write its journal; try again later")
    if len(board.sessions) >= most:
        raise Denied("too-many-connections", f"the exchange is at its limit of {most:,}")
    return account
