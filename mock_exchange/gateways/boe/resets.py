"""Reset Risk: a firm lifts its own lockouts and trips."""

from mock_exchange.basics.units import MILLISECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import Reset, ResetLevel
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.boe import layouts, reasons
from mock_exchange.gateways.boe.codec import Fields, Layout
from mock_exchange.gateways.boe.reasons import Lettered
from mock_exchange.gateways.boe.repeats import Repeats
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel

RESETS_APART = 100 * MILLISECOND  # that are the same

_RESET_LEVELS: dict[str, ResetLevel] = {
    "S": "underlying",
    "T": "underlying",
    "F": "efid",
    "E": "efid",
    "G": "group",
    "C": "custom-group",
}


class Resets:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state, self._timer, self._outbox = channel.context.state, channel.context.timer, channel.outbox
        self._repeats = Repeats(1, RESETS_APART)

    def reset(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields, now = layout.read(message), self._state.now
        try:
            if denial:
                raise denial
            resets = self._resets_in(fields)
            is_taken = self._repeats.allows(frozenset(resets), self._timer.now)
            for reset in resets if is_taken else ():
                self._order_entry.reset(reset)
            if is_taken and any(map(self._leaves_a_block, resets)):
                raise Lettered("D", "blocked", "only the Trade Desk can reset what it has set")
        except Denied as refused:
            self._order_entry.reject("reset", fields["RiskStatusID"], refused, echo=reasons.noted(refused))
            return
        ack = layouts.RESET_RISK_ACK.write(
            RiskStatusID=fields["RiskStatusID"],
            RiskResetResult="Y" if is_taken else " ",
            RequestReceivedTime=now,
        )
        self._outbox.send("report", ack)

    def _leaves_a_block(self, reset: Reset) -> bool:
        blocks = self._state.blocks
        return bool(blocks.trips_under(reset)) or blocks.desk_holds(reset.efid, reset.underlying)

    def _resets_in(self, fields: Fields) -> list[Reset]:
        letters, efid, root = fields["RiskReset"], fields["ClearingFirm"], fields["RiskRoot"]
        unit, group = fields["TargetMatchingUnit"], fields["CustomGroupID"]
        if not letters or set(letters) - _RESET_LEVELS.keys() or ("C" in letters and not group):
            raise Lettered("E", "bad-instruction", "RiskReset takes S, F, G, T, E, or C with a CustomGroupID")
        if unit and (root or unit > self._state.config.venue.matching_units):
            raise Lettered(
                "M", "bad-instruction", "give a matching unit that exists, and no RiskRoot with it"
            )
        letter = "c"
        try:
            admission.check_efid(self._account, efid)
            letter = "U"
            if root or "S" in letters or "T" in letters:
                admission.check_underlying(self._state, root)
        except Denied as denial:
            raise Lettered(letter, denial.code, denial.sentence) from None
        return [
            Reset(
                efid,
                _RESET_LEVELS[letter],
                root if letter in "ST" else None,
                custom_group=group if letter == "C" else None,
                lockouts_only=letter in "TE",
            )
            for letter in dict.fromkeys(letters)
        ]
