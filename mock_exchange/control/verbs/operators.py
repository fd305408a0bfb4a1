"""Who may log in over SSH."""

from typing import Annotated

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, unknown
from mock_exchange.config import checks, model, values
from mock_exchange.config.keys import key_lines, require_usable
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.status import OperatorRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Action, Argument, Plan
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.events import Amended

OperatorName = Annotated[str, Argument("the name that they log in with", "NAME", positional=True)]


class Operators(TableVerb[OperatorRow], kw_only=True, frozen=True):
    """List the operators."""

    name = "operators"
    reply = Page[OperatorRow]
    roles = ("desk", "viewer")

    def table(self, session: OperatorSession) -> RowTable[OperatorRow]:
        def row(each: model.Operator) -> OperatorRow:
            logins = sum(other.operator == each.name and other.console for other in session.source.connected)
            return OperatorRow(each.name, each.name, each.role, each.firm, len(each.keys), logins)

        return RowTable(OperatorRow, _by_name(session), row)


class Grant(Action, kw_only=True, frozen=True):
    """Add an operator, or give one a new role and keys."""

    name = "grant"
    instructs = True

    operator: OperatorName
    role: Annotated[model.Role, Argument("what they may do", positional=True)]
    key: Annotated[
        str | None, Argument("their OpenSSH public key line, or several; replaces any that they had", "TEXT")
    ] = None
    firm: Annotated[str | None, Argument("for the role firm: the firm that they belong to", "FIRM")] = None

    def plan(self, session: OperatorSession) -> Plan:
        known = _by_name(session)
        old = known.pop(self.operator, None)
        keys = key_lines(self.key) if self.key else old.keys if old else ()
        if not keys:
            raise BadInput('a new operator needs a public key: --key "$(cat their_key.pub)"')
        for line in keys if self.key else ():
            require_usable(line)
        table = {
            "name": self.operator,
            "role": self.role,
            "firm": self.firm and session.firm(self.firm),
            "keys": keys,
        }
        operator = values.read(table, model.Operator)
        checks.check_operator(operator, session.source.state.firms)
        checks.check_keys_unshared([*known.values(), operator])
        what = f"{operator.name} the role {operator.role}{f' for {operator.firm}' if operator.firm else ''}"
        what += f", with {counted(len(keys), 'key')}"
        event = Amended(session.actor(self.reason), f"granted {what}", operator=operator)
        return Plan(f"This grants {what}.", f"Granted {what}.", lambda: session.emit(event))


class Revoke(Action, kw_only=True, frozen=True):
    """Remove an operator, and disconnect them."""

    name = "revoke"
    instructs = True

    operator: OperatorName

    def plan(self, session: OperatorSession) -> Plan:
        known = _by_name(session)
        if self.operator not in known:
            raise Refused(unknown("operator", self.operator, known))
        event = Amended(
            session.actor(self.reason),
            f"revoked {self.operator}",
            operator=known[self.operator],
            removed=True,
        )
        return Plan(
            f"This revokes {self.operator}.", f"Revoked {self.operator}.", lambda: session.emit(event)
        )


def _by_name(session: OperatorSession) -> dict[str, model.Operator]:
    return {operator.name: operator for operator in session.source.state.config.operators}
