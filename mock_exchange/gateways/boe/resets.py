"""Reset Risk, read for the code that FIX shares, and its acknowledgment."""

from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import Reset
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Fields, Layout
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.names import ON_BOE
from mock_exchange.gateways.cboe.reasons import Lettered
from mock_exchange.gateways.cboe.resets import Resets
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel


class RiskResets:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        self._order_entry = order_entry
        self._resets = Resets(account, channel.context, ON_BOE)
        self._state, self._outbox = channel.context.state, channel.outbox

    def reset(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields, now = layout.read(message), self._state.now
        try:
            if denial:
                raise denial
            done = self._reset(fields)
        except Denied as refused:
            self._order_entry.reject("reset", fields["RiskStatusID"], refused, echo=reasons.noted(refused))
            return
        ack = layouts.RESET_RISK_ACK.write(
            RiskStatusID=fields["RiskStatusID"],
            RiskResetResult="Y" if done else " ",
            RequestReceivedTime=now,
        )
        self._outbox.send("report", ack)

    def _reset(self, fields: Fields) -> list[Reset]:
        root, unit = fields["RiskRoot"], fields["TargetMatchingUnit"]
        if unit and (root or unit > self._state.config.venue.matching_units):
            raise Lettered(
                "M", "bad-instruction", "give a matching unit that exists, and no RiskRoot with it"
            )
        resets = self._resets.read(fields["RiskReset"], fields["ClearingFirm"], root, fields["CustomGroupID"])
        self._order_entry.reset(resets)
        if any(map(self._leaves_a_block, resets)):
            raise Denied("blocked", "only the Trade Desk can reset what it has set")
        return resets

    def _leaves_a_block(self, reset: Reset) -> bool:
        blocks = self._state.blocks
        return bool(blocks.trips_under(reset)) or blocks.desk_holds(reset.efid, reset.underlying)
