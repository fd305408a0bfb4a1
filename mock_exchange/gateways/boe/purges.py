"""Mass Cancel Order and Purge Orders, read for the code that FIX shares."""

from mock_exchange.engine.account import Account
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.boe.codec import HEADER, Fields, Layout
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.kills import Kill, Kills, with_a_root
from mock_exchange.gateways.cboe.names import ON_BOE
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.context import Context


class Purges:
    def __init__(self, order_entry: OrderEntry, account: Account, context: Context) -> None:
        self._order_entry = order_entry
        self._kills = Kills(order_entry, account, context, ON_BOE)

    def mass_cancel(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        try:
            kill = _kill_in(fields, denial)
            if kill.id and kill.instruction[1:2] in ("", "M"):
                raise Denied("bad-kill", "with M in MassCancelInst, give no MassCancelID")
            self._kills.mass_cancel(kill)
        except Denied as refused:
            self._order_entry.reject(
                "mass-cancel", fields["MassCancelID"], refused, echo=reasons.noted(refused)
            )

    def purge(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        try:
            kill, target = _kill_in(fields, denial), fields.get("TargetMatchingUnit")
            if kill.root and target:
                raise with_a_root(ON_BOE, "a matching unit")
            groups = tuple(entry["CustomGroupID"] for entry in layout.entries(message))
            self._kills.purge(kill._replace(groups=groups, unit=target or HEADER.unpack_from(message)[3]))
        except Denied as refused:
            self._order_entry.reject("kill", fields["MassCancelID"], refused, echo=reasons.noted(refused))


def _kill_in(fields: Fields, denial: Denied | None) -> Kill:
    if denial:
        raise denial
    if not fields["SendTime"]:
        raise Denied("bad-kill", "SendTime is needed")
    return Kill(fields["MassCancelInst"], fields["MassCancelID"], fields["ClearingFirm"], fields["RiskRoot"])
