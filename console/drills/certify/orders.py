"""The points at which a client is asked to act: cancelling and replacing, and its own kill switch."""

import math
from collections.abc import Iterator
from contextlib import suppress

from console.drills.certify.observer import Finding, Observer, Prompt, is_trading
from console.drills.drill_session import DrillSession
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted, excerpt, interest
from mock_exchange.control import verbs
from mock_exchange.control.verbs.observe import Deed

_CHANGES = ("cancel", "replace")
_WAYS_TO_PULL_THE_PLUG = ("logout", "connection lost")


async def cancel_and_replace(observer: Observer, session: DrillSession, prompt: Prompt) -> Finding:
    timing = observer.timing
    await observer.await_logon()
    await observer.start()
    prompt("Have your program replace an order and cancel an order, if it does not do so by itself.")

    def accepted(kind: str) -> int:
        return sum(deed.kind == kind and deed.accepted and bool(deed.order) for deed in observer.deeds)

    def mistakes() -> list[Deed]:
        return list(_mistakes(observer.deeds, timing.in_flight))

    await observer.until(lambda: all(map(accepted, _CHANGES)) or mistakes(), timing.patience)
    taken = None
    if all(map(accepted, _CHANGES)) and not mistakes():
        taken = await _take_an_order(observer, session)
        await observer.watch(observer.now + timing.in_flight)
    evidence = (
        f"{counted(accepted('replace'), 'replace')} and {counted(accepted('cancel'), 'cancel')} accepted"
    )
    if made := mistakes():
        first = f"a {made[0].kind}: {excerpt(made[0].reason, 160)}"
        return Finding("fail", f"{evidence}, and {len(made):,} rejected by its own mistake, first {first}")
    if not all(map(accepted, _CHANGES)):
        raise Refused(f"{evidence} in {timing.patience:g} s, and it takes one of each")
    evidence += ", and none rejected by its own mistake"
    if taken is None:
        raise Refused(f"{evidence}; but it left no order resting for the exchange to cancel")
    observer.require_same_session("while it was watched")
    return Finding("pass", f"{evidence}; it let go of order {excerpt(taken)}, which the exchange cancelled")


async def _take_an_order(observer: Observer, session: DrillSession) -> str | None:
    """Cancel one of the client's orders unasked.

    A busy client may replace it first, so this may try often.
    """
    client, deadline = observer.row.id, observer.now + observer.timing.settle
    while await observer.until(lambda: observer.row.orders, deadline - observer.now):
        resting = (await session.ask(verbs.Client(client=client))).resting
        for order in (each for each in resting if each.kind == "order"):
            with suppress(Refused):
                await session.act(verbs.Cancel(client=client, order=order.id))
                await observer.until(lambda: True, 0)
                return order.id
        if observer.now >= deadline:
            break
    return None


def _mistakes(deeds: list[Deed], in_flight: float) -> Iterator[Deed]:
    """The rejected cancels and replaces that the client could have known better than to send.

    One that crosses with a fill or a cancel is too late through no fault of the client's. Any that it has
    chained to that one then name an unknown order, and are excused with it.
    """
    gone_at: dict[str, float] = {}
    crossed_at = -math.inf
    for deed in deeds:
        if deed.accepted:
            if deed.kind in ("loss", "cancel"):
                gone_at[deed.order] = deed.at
        elif deed.kind not in _CHANGES:
            continue
        elif deed.code == "too-late":
            if deed.at - gone_at.setdefault(deed.order, deed.at) > in_flight:
                yield deed
            crossed_at = deed.at
        elif deed.code == "unknown-order":
            if deed.at - crossed_at > in_flight:
                yield deed
        elif deed.code in ("duplicate-id", "unsupported") or deed.code.startswith("bad-"):
            yield deed


async def kill_switch(observer: Observer, session: DrillSession, prompt: Prompt) -> Finding:
    timing = observer.timing
    await observer.await_logon()
    await observer.until(lambda: observer.row.quotes or observer.row.orders, timing.settle)
    await observer.start()
    row = observer.row
    if not (row.quotes or row.orders):
        raise Refused("it had nothing resting to be killed")
    prompt(f"PULL YOUR OWN KILL SWITCH NOW, for example by {observer.dialect.kill}. The clock is running.")

    def emptied() -> Deed | None:
        """The deed since which nothing has rested, if it came in time."""
        found = None
        for deed in reversed(observer.deeds):
            if deed.resting:
                break
            found = deed
        return found if found and found.at <= timing.patience else None

    def is_decided() -> bool:
        deed = emptied()
        return observer.now >= (deed.at + timing.watch if deed else timing.patience)

    await observer.until(is_decided, math.inf)
    if (last := emptied()) is None:
        return Finding("fail", _why_not_empty(observer))
    if last.kind == "loss" or (last.kind == "logoff" and last.code not in _WAYS_TO_PULL_THE_PLUG):
        raise Refused(f"its book was emptied after {last.at:.1f} s, but not by the firm ({last.code})")
    means = {"kill": "the Kill Switch", "logoff": "ending its session"}.get(last.kind, "its own cancels")
    return Finding(
        "pass",
        f"its book of {interest(row.quotes, row.orders)} was empty {last.at:.1f} s after the prompt, "
        f"by {means}, and stayed empty for {timing.watch:g} s",
    )


def _why_not_empty(observer: Observer) -> str:
    row, deeds = observer.row, observer.deeds
    left = f"{observer.now:.1f} s after the prompt it had {interest(row.quotes, row.orders)} resting"
    for at, deed in enumerate(deeds):
        if not deed.resting and (again := next(filter(is_trading, deeds[at:]), None)):
            return f"its book was empty after {deed.at:.1f} s, but it traded on at {again.at:.1f} s; {left}"
    return left
