"""The one way in for an operator's request: check the role, answer, and put a refusal on the record."""

from typing import Any, TypeVar

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import LiveSource
from mock_exchange.control.verb import MAX_REASON_LENGTH, Action, Verb
from mock_exchange.engine.events import Noted

T = TypeVar("T")


async def ask(session: OperatorSession, verb: Verb[T]) -> T:
    session.refresh()
    try:
        if session.read_only and isinstance(verb, Action):
            raise Forbidden(f"this connection is read-only, so it may not use {verb.name}")
        if session.identity.role not in verb.roles:
            raise Forbidden(f"the role {session.identity.role} may not use {verb.name}")
        return await verb.answer(session)
    except (Refused, BadInput) as refusal:
        _record(session, verb, refusal)
        raise


def _record(session: OperatorSession, verb: Verb[Any], refusal: Exception) -> None:
    """A typing slip in a preview or a query is not worth recording. Overstepping a role always is."""
    source = session.source
    attempted = isinstance(verb, Action) and not verb.dry_run
    if not isinstance(source, LiveSource) or source.halted:
        return
    text = f"{session.identity.name} was refused {verb.name}: {refusal}"
    # An open dialog previews again and again, and one record of its refusal is enough.
    if attempted or (isinstance(refusal, Forbidden) and text != session.last_refusal):
        session.last_refusal = text
        reason = verb.reason[:MAX_REASON_LENGTH] if isinstance(verb, Action) else ""
        session.emit(Noted("refused", text, session.actor(reason)))
        source.flush()
