"""The one way in for an operator's request: check the role, answer, and put a refusal on the record."""

from typing import Any, TypeVar

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import LiveSource
from mock_exchange.control.targets import act_of
from mock_exchange.control.verb import MAX_REASON_LENGTH, Action, Verb
from mock_exchange.engine.events import Noted

T = TypeVar("T")


async def ask(session: OperatorSession, verb: Verb[T]) -> T:
    session.refresh()
    try:
        if session.read_only and isinstance(verb, Action):
            raise Forbidden(f"this connection is read-only, so it may not use {verb.name}")
        if not verb.is_open_to(session.identity.role):
            raise Forbidden(f"the role {session.identity.role} may not use {verb.name}")
        answer = await verb.answer(session)
    except (Refused, BadInput) as refusal:
        _record(session, verb, refusal)
        raise
    if isinstance(verb, Action) and isinstance(answer, Outcome) and not verb.is_secret:
        act, colleagues = act_of(session, verb, done=answer.done), session.source.colleagues
        answer.others = colleagues.beside(act, staged=session.sees_causes)
        if answer.done or session.console:
            colleagues.note(act)
    return answer


def _record(session: OperatorSession, verb: Verb[Any], refusal: Exception) -> None:
    """Put a refusal on the audit trail, unless it is of a preview, or of a typing slip in a query."""
    source = session.source
    if not isinstance(source, LiveSource) or source.journal_failure:
        return
    text = f"{session.identity.name} was refused {verb.name}: {refusal}"
    if isinstance(verb, Action):
        is_news, reason = not verb.dry_run, verb.reason[:MAX_REASON_LENGTH]
    else:  # a console asks again and again, and one record of its refusal is enough
        is_news, reason = isinstance(refusal, Forbidden) and text != session.last_refusal, ""
    if is_news:
        session.last_refusal = text
        session.emit(Noted("refused", text, session.actor(reason)))
        source.flush()
