"""RiskReset: a firm lifts its own lockouts and trips."""

from mock_exchange.basics.units import MILLISECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import Reset, ResetLevel
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.cboe.names import Names
from mock_exchange.gateways.cboe.repeats import Repeats
from mock_exchange.gateways.session.context import Context

RESETS_APART = 100 * MILLISECOND  # the least time between identical requests

_LEVELS: dict[str, ResetLevel] = {
    "S": "underlying",
    "T": "underlying",
    "F": "efid",
    "E": "efid",
    "G": "group",
    "C": "custom-group",
}
_OF_LOCKOUTS_ONLY = "TE"


class Resets:
    def __init__(self, account: Account, context: Context, names: Names) -> None:
        self._names = names
        self._account = account
        self._state, self._timer = context.state, context.timer
        self._repeats = Repeats(1, RESETS_APART)

    def read(self, letters: str, efid: str, root: str, group: int | None) -> list[Reset]:
        """What is to be done, which is nothing if the same was asked for a moment ago."""
        if not letters or set(letters) - _LEVELS.keys() or ("C" in letters and not group):
            names = self._names
            raise Denied("bad-instruction", f"{names.reset} takes S, F, G, T, E, or C with a {names.group}")
        admission.check_efid(self._account, efid)
        if root or "S" in letters or "T" in letters:
            admission.check_underlying(self._state, root)
        resets = [
            Reset(
                efid,
                level := _LEVELS[letter],
                root if level == "underlying" else None,
                custom_group=group if level == "custom-group" else None,
                lockouts_only=letter in _OF_LOCKOUTS_ONLY,
            )
            for letter in dict.fromkeys(letters)
        ]
        return resets if self._repeats.allows(frozenset(resets), self._timer.now) else []
