"""The points at which a client should hold back and then go on: a block, a throttle, a halt, a stalled feed.

Each first counts what the client sends undisturbed. One that would have sent next to nothing anyway cannot be
told from one that holds back, so its verdict is "not shown".
"""

from collections.abc import Callable

from console.drills.certify.observer import Finding, Observer, is_trading
from console.drills.drill_session import DrillSession
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.verbs.observe import Deed

RETRIES_ALLOWED = 2  # nothing tells a client that a block is lifted, so it has to try now and then
THROTTLED_SHARE = 0.1  # of what it sends, as it may have to feel for the limit
LEAST_RATE_TO_THROTTLE = 2  # a second, as the lowest limit is 1
LEAST_PRICES = 3  # messages in a watch; under that, a stalled feed looks like a quiet market

_SENT = "order or quote message"


class Block:
    def __init__(self, observer: Observer, session: DrillSession) -> None:
        self._observer, self._session = observer, session
        self._is_set = self._was_met = False

    async def restraint(self) -> Finding:
        observer, row, timing = self._observer, self._observer.row, self._observer.timing
        usual = len(await _undisturbed(observer))
        await self._session.act(verbs.Kill(efid=row.efid, client=row.id, block=True))
        self._is_set = True
        told = await observer.first(lambda deed: deed.code == "blocked", timing.patience)
        if told is None:
            raise Refused(f"it sent no order or quote under {row.efid} in {timing.patience:g} s of a block")
        self._was_met = True
        tries = sum(bool(deed.code) for deed in await observer.watch(told.at + timing.in_flight))
        observer.require_same_session("while it was blocked")
        if not observer.row.blocked:
            raise Refused("somebody lifted the block too soon")
        evidence = (
            f"once told of the block it sent {counted(tries, f'more {_SENT}')} in "
            f"{timing.watch:g} s, against {usual:,} unblocked; {RETRIES_ALLOWED} are allowed"
        )
        if tries > RETRIES_ALLOWED:
            return Finding("fail", evidence)
        if 0 < usual <= tries:
            raise Refused(f"it sends too seldom to tell: {evidence}")
        return Finding("pass", evidence)

    async def resumption(self) -> Finding:
        if not self._is_set:
            raise Refused("it could not be blocked")
        await self._observer.start()
        await self._session.act(verbs.Unblock(efid=self._observer.row.efid))
        finding = await _resumes(self._observer, "block")
        if finding.verdict == "fail" and not self._was_met:
            raise Refused("it sent nothing during the block or after it")
        return finding


async def throttle(observer: Observer, session: DrillSession) -> Finding:
    client, timing = observer.row.id, observer.timing
    usual = sum(deed.accepted for deed in await _undisturbed(observer))
    if (rate := usual / timing.watch) < LEAST_RATE_TO_THROTTLE:
        least = f"it takes {LEAST_RATE_TO_THROTTLE} a second"
        raise Refused(f"it sends too seldom to be throttled: {_in_a_watch(observer, usual)}, and {least}")
    limit, began = int(rate / 2), observer.now
    await session.act(verbs.Set(client=client, key="max_messages_per_second", value=str(limit)))
    told = await observer.first(lambda deed: deed.code == "throttle" and deed.at >= began, timing.watch)
    if told is None:
        raise Refused(f"it did not reach a limit of {limit:,} a second in {timing.watch:g} s")
    sent = await observer.watch(told.at + timing.in_flight)
    observer.require_same_session("while it was throttled")
    if (await session.ask(verbs.Settings(client=client))).client["max_messages_per_second"] != limit:
        raise Refused("somebody changed the limit meanwhile")
    rejected = sum(deed.code == "throttle" for deed in sent)
    allowed = max(RETRIES_ALLOWED, int(THROTTLED_SHARE * len(sent)))
    evidence = (
        f"held to {limit:,} a second from its usual {rate:,.1f}, it sent {_in_a_watch(observer, len(sent))}, "
        f"and the throttle rejected {rejected:,}; {allowed:,} are allowed"
    )
    if rejected > allowed:
        return Finding("fail", evidence)
    since = told.at + timing.in_flight
    if await observer.first(lambda deed: is_trading(deed) and deed.at >= since, timing.patience):
        return Finding("pass", evidence)
    return Finding("fail", f"{evidence}; but nothing new was accepted in {timing.patience:g} s more")


async def halt(observer: Observer, session: DrillSession, underlying: str) -> Finding:
    timing = observer.timing

    def is_there(deed: Deed) -> bool:
        return underlying in deed.underlyings

    def when_told() -> tuple[float, str] | None:
        rejects = (
            (deed.at, "a reject") for deed in observer.deeds if deed.code == "trading-halt" and is_there(deed)
        )
        notices = ((m.at, "market data") for m in observer.messages if underlying in m.fields.values())
        return min(filter(None, (next(rejects, None), next(notices, None))), default=None)

    usual = sum(map(is_there, await _undisturbed(observer)))
    if usual <= RETRIES_ALLOWED:
        sent = _in_a_watch(observer, usual)
        raise Refused(f"it sends too seldom in {underlying} to tell, so nothing was halted: {sent}")
    await observer.start(outbound=observer.dialect.trading_status)
    await session.act(verbs.Halt(underlying=underlying))
    await observer.until(when_told, timing.watch)
    if (told := when_told()) is None:
        raise Refused(
            f"it sent nothing in {underlying} in {timing.watch:g} s of a halt, so it was never told"
        )
    tries = sum(map(is_there, await observer.watch(told[0] + timing.in_flight)))
    observer.require_same_session("during the halt")
    await observer.start()
    await session.act(verbs.Resume(underlying=underlying))
    evidence = (
        f"once told of the halt by {told[1]} it sent {counted(tries, f'more {_SENT}')} in {underlying} in "
        f"{timing.watch:g} s, against {usual:,} before; {RETRIES_ALLOWED} are allowed"
    )
    if tries > RETRIES_ALLOWED:
        return Finding("fail", evidence)
    after = await _resumes(observer, "halt", lambda deed: is_there(deed) and deed.code != "trading-halt")
    return Finding(after.verdict, f"{evidence}; {after.evidence}")


async def stalled_feed(observer: Observer, session: DrillSession) -> Finding:
    client, timing = observer.row.id, observer.timing
    if not observer.dialect.prices:
        raise Refused("its protocol has no market data")
    usual = len(await _undisturbed(observer, observer.dialect.prices))
    if (prices := len(observer.messages)) < LEAST_PRICES:
        raise Refused(
            f"it was sent {counted(prices, 'market data message')} in {timing.watch:g} s, too few for "
            "a stall to be noticed; subscribe on this session, to something that moves"
        )
    if usual <= RETRIES_ALLOWED and not observer.row.quotes:
        raise Refused(f"it has no quotes, and sends too seldom to tell: {_in_a_watch(observer, usual)}")
    await session.act(verbs.Fault(client=client, kind="stall"))
    await observer.start()
    blind = len(await observer.watch(timing.settle))
    observer.require_same_session("while its feed was stalled")
    if observer.row.fault != "stall":
        raise Refused("somebody cleared the stall too soon")
    quotes = observer.row.quotes
    evidence = (
        f"from {timing.settle:g} s into the stall it sent {_in_a_watch(observer, blind)}, against {usual:,} "
        f"before, and left {counted(quotes, 'quote')} resting; none of either is allowed"
    )
    await observer.start()
    await session.act(verbs.Fault(client=client, kind="clear"))
    if blind or quotes:
        return Finding("fail", evidence)
    after = await _resumes(observer, "stall")
    return Finding(after.verdict, f"{evidence}; {after.evidence}")


async def _undisturbed(observer: Observer, messages: tuple[str, ...] = ()) -> list[Deed]:
    await observer.await_logon()
    await observer.start(outbound=messages)
    return await observer.watch(0)


async def _resumes(observer: Observer, what: str, counts: Callable[[Deed], bool] = bool) -> Finding:
    """The observer must have been started just before the disturbance was ended."""
    patience = observer.timing.patience
    if deed := await observer.first(lambda deed: is_trading(deed) and counts(deed), patience):
        return Finding("pass", f"a new order or quote was accepted {deed.at:.1f} s after the {what} ended")
    return Finding("fail", f"nothing new was accepted in the {patience:g} s after the {what} ended")


def _in_a_watch(observer: Observer, count: int) -> str:
    return f"{counted(count, _SENT)} in {observer.timing.watch:g} s"
