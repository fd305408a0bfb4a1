"""Cboe's letter for each of our reasons. The reason itself is on the record, and in any Text field."""

from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.events import Origin, QuoteRefusal, Rejected
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.orders import Echo
from mock_exchange.engine.records.terms import Denied, chosen_code, code_of

_LOCKED_OUT: dict[ResetLevel | None, str] = {
    "underlying": "s",
    "efid": "f",
    "custom-group": "f",
    "group": "+",
}
_PURGED_BY: dict[ResetLevel | None, str] = {"underlying": "B", "custom-group": "C"}  # or else A, by EFID
_BAD_SYMBOL = ("bad-series", "expired-series", "unlisted-series", "unknown-underlying")

_OF_ORDERS = {  # or else A
    "duplicate-id": "D",
    "duplicate": "D",
    "unknown-order": "O",
    "too-late": "J",
    "daily-limit": "m",
    "throttle": "K",
    "too-many-orders": "o",
    "trading-halt": "H",
    "post-only": "W",
    "may-not-remove": "W",
    **dict.fromkeys(_BAD_SYMBOL, "Y"),
}
_OF_QUOTES = {  # or else u
    "post-only": "P",
    "may-not-remove": "r",
    "bad-price": "p",
    "crossed-quote": "p",
    **dict.fromkeys(("blocked", "trading-halt", "venue-closed", "fat-finger", "put-check"), "a"),
    **dict.fromkeys(_BAD_SYMBOL, "S"),
}
_OF_CANCELS = {  # with a subreason; or else A
    "": "U",
    "expired": "X",
    "self-trade": "V",
    "may-not-remove": "W",
    "operator": "AT",
    **dict.fromkeys(("cancel-on-disconnect", "technical-disconnect"), "AJ"),
    **dict.fromkeys(("immediate-or-cancel", "fill-or-kill", "no-liquidity", "min-quantity"), "N"),
}
_OF_RESETS = {"bad-instruction": "E", "bad-efid": "c", "unknown-underlying": "U"}  # or else D
_OF_LOGINS = {  # or else M
    "unknown-client": "S",
    "bad-password": "N",
    "already-logged-on": "B",
    "halted": "D",
    "too-many-connections": "D",
}
_OF_LOGOUTS: dict[Cause, str] = {
    "logout": "U",
    "operator": "A",
    "reload": "A",
    "exchange restart": "E",
}  # or !


class Lettered(Denied):
    """A denial whose letter does not follow from its code."""

    def __init__(self, letter: str, code: str, sentence: str) -> None:
        super().__init__(code, sentence)
        self.letter = letter


def during_replay() -> Lettered:
    return Lettered("y", "bad-sequence", "wait for Replay Complete")


def wrong_port(letter: str, kind: str, what: str) -> Lettered:
    return Lettered(letter, "wrong-port", f"this {kind} port takes no {what}")


def noted(denial: Denied) -> Echo:
    """To go with a reject, so that `of_reject` finds the letter."""
    return {"letter": denial.letter} if isinstance(denial, Lettered) else {}


def of_reject(report: Rejected) -> str:
    letter = (report.echo or {}).get("letter") or _LOCKED_OUT.get(report.tripped)
    if report.request == "reset":
        return letter or _OF_RESETS.get(code_of(report.reason), "D")
    return letter or chosen_code(report.reason)[:1] or _OF_ORDERS.get(code_of(report.reason), "A")


def of_quote(refusal: QuoteRefusal) -> str:
    letter = _LOCKED_OUT.get(refusal.tripped) or chosen_code(refusal.reason)[:1]
    return letter or _OF_QUOTES.get(code_of(refusal.reason), "u")


def of_cancel(reason: str, level: Origin | None) -> tuple[str, str]:
    """The reason and the subreason."""
    code = code_of(reason)
    if level == "desk":
        return "A", "T"
    if code == "kill-switch":
        return "U", _PURGED_BY.get(level, "A")
    if code == "risk-monitor":
        return _LOCKED_OUT.get(level, "f"), _LOCKED_OUT.get(level, "f")
    letters = _OF_CANCELS.get(code, "A")
    return letters[0], letters[1:]


def of_login(denial: Denied) -> str:
    return denial.letter if isinstance(denial, Lettered) else _OF_LOGINS.get(denial.code, "M")


def of_logout(cause: Cause) -> str:
    return _OF_LOGOUTS.get(cause, "!")
