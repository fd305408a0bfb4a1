"""The points about fills. Each stages one with scripts, and judges by the position that is reported.

The program goes on trading meanwhile, so the order that is chosen may be gone before it can be filled. Then
the scripts are cleared, and another order is tried.
"""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Literal, NamedTuple

from console.drills.certify.observer import Finding, Observer, Prompt
from console.drills.certify.positions import Positions
from console.drills.certify.stops import RETRIES_ALLOWED
from console.drills.drill_session import DrillSession
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted, excerpt
from mock_exchange.control import verbs
from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.verbs.scripts import HOUSE

Finder = Callable[[], Awaitable[OrderRow | None]]


class Staged(NamedTuple):
    order: OrderRow  # as it stood before
    story: str
    mistakes: Mapping[int, str]  # by the contracts that a program with that mistake counts too many


class Fills:
    def __init__(
        self, observer: Observer, session: DrillSession, positions: Positions, prompt: Prompt
    ) -> None:
        self._observer, self._session, self._positions, self._prompt = observer, session, positions, prompt
        self._client, self._timing = observer.row.id, observer.timing

    async def partial_fills(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1)
            await self._fill(order, 1)
            mistakes = {
                -2: "it counts nothing until an order is filled in full",
                -1: "it took the first fill for the end of the order",
                2 * order.filled + 1: "it adds each report's running total instead of that fill's size",
                order.filled + order.quantity - 2: "it counts the whole order at its first fill",
            }
            return Staged(order, f"{_named(order)} was filled in two parts of 1, and left open", mistakes)

        return await self._judge(await self._on_a_resting_order(3, stage))

    async def fill_before_ack(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, order.quantity)
            await self._release()
            story = f"{_named(order)} was filled before it was acknowledged"
            return Staged(order, story, {-order.quantity: "it ignores a fill of an unacknowledged order"})

        return await self._judge(await self._on_a_held("ack", "send an order that will rest", stage))

    async def fill_crosses_cancel(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, order.quantity)
            await self._release()
            story = f"{_named(order)} was filled while its cancel was on the way"
            return Staged(
                order, story, {-order.quantity: "it forgets an order as soon as it sends the cancel"}
            )

        return await self._judge(await self._on_a_held("cancel", "cancel a resting order", stage))

    async def fill_crosses_replace(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1)
            await self._release()
            story = f"{_named(order)} got a fill of 1 under that id while its replace was on the way"
            return Staged(order, story, {-1: "it forgets an order's old id as soon as it sends the replace"})

        return await self._judge(await self._on_a_held("replace", "replace a resting order", stage))

    async def late_fill(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1, report="hold")
            await self._do(verbs.Cancel(client=self._client, order=order.id))
            await self._release()
            story = f"{_named(order)} got a fill of 1, which was reported after the cancel of the rest"
            return Staged(order, story, {-1: "it forgets an order as soon as it is cancelled"})

        return await self._judge(await self._on_a_resting_order(2, stage))

    async def repeated_fill(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1, report="repeat")
            story = f"{_named(order)} got a fill of 1, which was reported twice"
            return Staged(order, story, {1: "it counted the fill twice", -1: "it counted neither report"})

        return await self._judge(await self._on_a_resting_order(1, stage))

    async def gap(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1, report="lose")
            if self._observer.dialect.mends_gaps:
                await self._do(verbs.Cancel(client=self._client, order=order.id))
                sequel = "the cancel of the rest showed the gap"
            else:
                await self._do(verbs.Fault(client=self._client, kind="drop"))
                sequel = "its connection was cut"
            mistakes = {-1: "it never counted the lost fill"}
            return Staged(
                order, f"the report of a fill of 1 of {_named(order)} was lost, and {sequel}", mistakes
            )

        staged = await self._on_a_resting_order(2, stage)
        if not (self._observer.dialect.mends_gaps or await self._comes_back()):
            return Finding("fail", f"{staged.story}; it had not logged on {self._timing.patience:g} s later")
        return await self._judge(staged)

    async def bust(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1)
            return Staged(order, f"{_named(order)} got a fill of 1", {-1: "it did not count the fill"})

        order, story, _ = staged = await self._on_a_resting_order(1, stage)
        trades = (await self._session.ask(verbs.Trades(client=self._client, series=order.series))).rows
        if (filled := await self._judge(staged)).verdict != "pass":
            raise Refused(f"nothing was busted: {filled.evidence}")
        ours = [trade.number for trade in trades if HOUSE in (trade.buyer, trade.seller)]
        await self._do(verbs.Bust(trades=str(max(ours))))
        mistakes = {1: "it ignores a bust", 2: "it took the bust for another fill"}
        return await self._judge(Staged(order, f"{story}, which was then busted", mistakes))

    async def failover(self) -> Finding:
        async def stage(order: OrderRow) -> Staged:
            await self._fill(order, 1, report="hold")
            story = f"{_named(order)} got a fill of 1, and the gateway failed over before reporting it"
            return Staged(order, story, {-1: "it never counted the fill that it missed"})

        staged = await self._on_a_resting_order(1, stage)
        status = await self._session.ask(verbs.Status())
        port = status.boe_backup_port if self._observer.row.api == "boe" else status.fix_backup_port
        await self._session.act(verbs.Failover(), undo="failover")
        if not await self._comes_back():
            away = f"it had not logged on at the backup port, {port}, {self._timing.patience:g} s later"
            return Finding("fail", f"{staged.story}; {away}")
        return await self._judge(staged._replace(story=f"{staged.story}; it logged on at port {port}"))

    # Choosing an order

    async def _on_a_resting_order(self, least: int, stage: Callable[[OrderRow], Awaitable[Staged]]) -> Staged:
        async def find() -> OrderRow | None:
            orders = await self._orders() if self._observer.row.orders else []
            fit = (order for order in orders if order.quantity >= least)
            return max(fit, key=lambda order: (not order.filled, order.entered), default=None)

        size = f" of {least} contracts or more" if least > 1 else ""
        return await self._stage(f"leave an order{size} resting", find, stage)

    async def _on_a_held(
        self,
        message: Literal["ack", "cancel", "replace"],
        request: str,
        stage: Callable[[OrderRow], Awaitable[Staged]],
    ) -> Staged:
        async def find() -> OrderRow | None:
            rows = (await self._session.ask(verbs.Scripts(client=self._client))).rows
            if not rows:
                await self._do(verbs.Script(client=self._client, message=message, action="hold"))
            if not (held := {row.order for row in rows if row.state == "held"}):
                return None
            if order := next((each for each in await self._orders() if each.id in held), None):
                return order
            await self._release()  # it was for a quote, or for an order that is no longer there
            return None

        return await self._stage(request, find, stage)

    async def _stage(
        self, request: str, find: Finder, stage: Callable[[OrderRow], Awaitable[Staged]]
    ) -> Staged:
        observer, obstacle, has_asked = self._observer, "", False
        await observer.await_logon()
        await self._positions.excuse_differences()
        await observer.start()
        async for _ in observer.looks(self._timing.patience):
            if order := await find():
                self._positions.efids.add(order.efid)
                await observer.start()
                try:
                    return await stage(order)
                except Refused as error:
                    obstacle = f"; the last try ended with: {error}"
                    await self._release()
                    await self._positions.excuse_differences()
            elif not has_asked:
                has_asked = True
                self._prompt(f"Have your program {request}, if it does not do so by itself.")
        raise Refused(f"it did not {request} in {self._timing.patience:g} s{obstacle}")

    async def _orders(self) -> list[OrderRow]:
        return (await self._session.ask(verbs.Orders(client=self._client))).rows

    # Acting

    async def _fill(
        self, order: OrderRow, quantity: int, report: Literal["hold", "lose", "repeat"] | None = None
    ) -> None:
        if report:
            await self._do(verbs.Script(client=self._client, message="fill", action=report, id=order.id))
        await self._do(verbs.Fill(client=self._client, order=order.id, quantity=quantity))

    async def _release(self) -> None:
        with suppress(Refused):  # nothing is held, or the client has gone and its logoff has let go
            await self._do(verbs.Release(client=self._client, clear=True))

    async def _do(self, action: verbs.Action) -> None:
        await self._session.act(action, quietly=True)

    # Judging

    async def _comes_back(self) -> bool:
        return await self._observer.until(lambda: self._observer.has_returned, self._timing.patience)

    async def _judge(self, staged: Staged) -> Finding:
        order, story, mistakes = staged
        if difference := await self._positions.difference_in(order.series):
            mistake = mistakes.get(difference.error if order.side == "buy" else -difference.error)
            return Finding("fail", f"{story}; {difference}" + (f", as if {mistake}" if mistake else ""))
        deeds = self._observer.deeds
        retries = sum(deed.order == order.id and deed.code == "too-late" for deed in deeds) - 1
        if retries > RETRIES_ALLOWED:
            tries = counted(retries, "more time")
            return Finding(
                "fail", f"{story}; told that it was too late, it tried to change the order {tries}"
            )
        return Finding("pass", f"{story}; its position in {order.series} followed the exchange's")


def _named(order: OrderRow) -> str:
    return f"order {excerpt(order.id)}"
