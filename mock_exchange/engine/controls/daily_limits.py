"""Daily Risk Limits: the former C2 Rule 6.14(c)(4). Off unless configured.

Reading: "booked" means resting now, and the order that crosses a cutoff is itself accepted.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from mock_exchange.basics.money import MULTIPLIER, money
from mock_exchange.basics.units import LARGEST
from mock_exchange.config.model import Client, Config, DailyLimits, Firm
from mock_exchange.engine.controls.control import Control, Gauge
from mock_exchange.engine.records.bins import BinKey
from mock_exchange.engine.records.blocks import Block, Blocks
from mock_exchange.engine.records.orders import Order, Scope


class Notionals:
    """One EFID's notional totals, in cents."""

    def __init__(self) -> None:
        self.bids = 0  # the rule's CBB + CEB
        self.offers = 0  # CBO + CEO
        self.executed = {"buy": 0, "sell": 0}  # CEB and CEO

    def set_executed(self, side: str, amount: int) -> None:
        change, self.executed[side] = amount - self.executed[side], amount
        if side == "buy":
            self.bids += change
        else:
            self.offers += change


class Limited(NamedTuple):
    firm: Firm
    limits: DailyLimits
    notionals: tuple[Notionals, ...]  # of all its EFIDs
    safe_gross: int  # below this gross no limit order is refused, as net never exceeds gross


class DailyRiskLimits(Control):
    name = "daily-limits"

    def __init__(self, blocks: Blocks) -> None:
        super().__init__(blocks)
        # Kept for every EFID, so that a limit set at noon sees the morning.
        self._notionals: defaultdict[str, Notionals] = defaultdict(Notionals)
        self._limited: dict[str, Limited] = {}  # by EFID

    def configure(self, config: Config) -> None:
        self._limited = {}
        for firm in config.firms:
            if limits := firm.daily_limits:
                notionals = tuple(self._notionals[efid] for efid in firm.efids)
                safe_gross = 100 * min(limits.limit_gross or LARGEST, limits.limit_net or LARGEST)
                self._limited |= dict.fromkeys(firm.efids, Limited(firm, limits, notionals, safe_gross))

    def refusal(self, order: Order) -> str | None:
        """For an order of a firm that has limits."""
        firm, limits, notionals, room = self._limited[order.efid]
        if order.price is not None:
            for each in notionals:
                room -= each.bids + each.offers
            return None if room >= 0 else self._above(firm, "limit", limits.limit_gross, limits.limit_net)
        cutoffs = (limits.market_gross, limits.market_net)
        if not any(cutoffs) and (limits.limit_gross or limits.limit_net):  # the rule reads zero as none
            return f"daily-limit: {firm.name} may send no market orders: it has no cutoff for them"
        return self._above(firm, "market", *cutoffs)

    def explain(self, client: Client, firm: Firm) -> str | None:
        limits = firm.daily_limits
        if limits is None:
            return None
        above_limit = self._above(firm, "limit", limits.limit_gross, limits.limit_net)
        return above_limit or self._above(firm, "market", limits.market_gross, limits.market_net)

    def booked(self, key: BinKey, notional: int) -> None:
        """Count notional that came onto the book or, if negative, left it. Quotes are never counted."""
        if key.side == "buy":
            self._notionals[key.efid].bids += notional
        else:
            self._notionals[key.efid].offers += notional

    def executed(self, order: Order, contracts: int, price: int, now: int) -> Sequence[Block]:
        if not order.is_quote:
            notionals, side = self._notionals[order.efid], order.side
            notionals.set_executed(side, min(notionals.executed[side] + contracts * price, LARGEST))
        return ()

    def end_day(self) -> None:
        for notionals in self._notionals.values():
            for side in ("buy", "sell"):
                notionals.set_executed(side, 0)

    def gauges(self, now: int) -> Iterator[Gauge]:
        for firm, limits, _, _ in dict.fromkeys(self._limited.values()):
            gross, net = self._gross_and_net(firm)
            scope = Scope(firm.name, firm.efids, whole_firm=True)
            for key, cutoff in msgspec.structs.asdict(limits).items():
                used = gross if key.endswith("gross") else net
                if cutoff:
                    yield Gauge("daily-limit", scope, key, None, used / 100, cutoff, used > cutoff * 100)

    def save(self) -> bytes:
        executed = {
            efid: n.executed for efid, n in sorted(self._notionals.items()) if any(n.executed.values())
        }
        return msgspec.msgpack.encode(executed)

    def load(self, saved: bytes) -> None:
        for efid, executed in msgspec.msgpack.decode(saved, type=dict[str, dict[str, int]]).items():
            for side, amount in executed.items():
                self._notionals[efid].set_executed(side, amount)

    def _gross_and_net(self, firm: Firm) -> tuple[int, int]:
        bids = offers = 0
        for efid in firm.efids:
            notionals = self._notionals[efid]
            bids += notionals.bids
            offers += notionals.offers
        return bids + offers, abs(offers - bids)

    def _above(self, firm: Firm, kind: str, gross_cutoff: int | None, net_cutoff: int | None) -> str | None:
        gross, net = self._gross_and_net(firm)
        if gross_cutoff and gross > gross_cutoff * 100:
            basis, used, cutoff = "gross", gross, gross_cutoff
        elif net_cutoff and net > net_cutoff * 100:
            basis, used, cutoff = "net", net, net_cutoff
        else:
            return None
        return (
            f"daily-limit: {firm.name}'s {basis} notional of {used / 100:,.2f} "
            f"is above its {kind}-order cutoff of {cutoff:,} "
            f"({money(used)} of premium, against {money(cutoff * MULTIPLIER)})"
        )
