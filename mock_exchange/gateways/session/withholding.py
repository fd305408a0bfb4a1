"""Requests that a script keeps from the engine, and acting on the held ones later.

A held request is stored as the bytes that came. Its session reads them again when it is released, so that its
replies are those of any other request.
"""

from functools import partial

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.events import Held, Noted, Released
from mock_exchange.gateways.delivery.scripts import Scripts, Withheld
from mock_exchange.gateways.session.protocol import Session


def withhold(session: Session, withheld: Withheld, request: bytes) -> None:
    script, client, emit = withheld.script, session.mailbox.client, session.context.engine.emit
    if script.action == "hold":
        protocol, order = session.logon.protocol, withheld.order_id
        emit(Held(client, script.message, withheld.request_id, script.by, request, protocol, order))
    else:
        emit(
            Noted(
                "script", f"a script lost its {script.message} {excerpt(withheld.request_id)}", client=client
            )
        )


def queue_held_requests(session: Session, loss: Loss | None) -> None:
    """Queue the held requests ahead of other input. `loss` is set if their connection has ended."""
    for held in reversed(session.account.status.held):
        if held.protocol:
            session.inbox.add_first(partial(_take_up, session, held, loss))


def _take_up(session: Session, held: Held, loss: Loss | None) -> bool:
    """No script meets a request twice. Like any step in an inbox, it says whether it was a sign of life."""
    emit, entry = session.context.engine.emit, session.order_entry
    if session.mailbox.reader != session.outbox.add or held not in session.account.status.held:
        return False  # logged off, or released twice, since this was queued
    emit(Released(held.client, held.seq))
    if held.protocol != session.logon.protocol:
        text = f"its held {held.message} {excerpt(held.id)} is dropped: it was in {held.protocol}"
        emit(Noted("script", text, client=held.client))
        return False
    before = entry.scripts, entry.loss
    entry.scripts, entry.loss = Scripts(), entry.loss or loss
    try:
        session.act_on(held.data)
    finally:
        entry.scripts, entry.loss = before
    return False
