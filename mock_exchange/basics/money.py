"""Money as a person sees it: dollars of premium, which is price x contracts x 100.

A price is held in cents and a contract is for 100 shares, so a price times a quantity is already whole
dollars of premium. The rules' "notional" leaves out the 100, and so is a hundredth of the same sum.
"""

import re
from decimal import Decimal

from mock_exchange.basics.units import LARGEST

MULTIPLIER = 100
_TYPED = re.compile(r"\$((?:\d{1,3}(?:,\d{3}){1,6}|\d{1,20})(?:\.\d{1,12})?) ?([KMBT]?)", re.ASCII)


def whole_dollars(amount: float) -> int:
    """Round to whole dollars, within the range that an answer can carry."""
    return max(-LARGEST, min(round(amount), LARGEST))


def money(premium: float) -> str:
    """`$92,056`"""
    whole = round(premium)
    return f"{'-' if whole < 0 else ''}${abs(whole):,}"


def short_money(premium: float) -> str:
    """For a narrow column: as `money` below a million, and then `$2.10M`."""
    for size, letter in ((10**12, "T"), (10**9, "B"), (10**6, "M")):
        if abs(premium) >= size:
            return f"{'-' if premium < 0 else ''}${abs(premium) / size:,.2f}{letter}"
    return money(premium)


def notional_and_premium(notional: float) -> str:
    """For a limit that is set in notional: `60,000 in notional ($6,000,000 of premium)`."""
    return (
        f"{notional:,.2f}".removesuffix(".00") + f" in notional ({money(notional * MULTIPLIER)} of premium)"
    )


def read_money(text: str) -> Decimal | None:
    """Dollars as they are shown, such as `$92,056` or `$2.10M`; None for anything else."""
    if not (match := _TYPED.fullmatch(text.strip().upper())):
        return None
    return Decimal(match[1].replace(",", "")).scaleb(3 * " KMBT".index(match[2] or " "))


def lost(loss: int) -> str:
    """`lost $14,200`, or `gained $310`"""
    return f"{'gained' if loss < 0 else 'lost'} {money(abs(loss))}"


def loss_and_turnover(loss: int | None, turnover: int) -> str:
    """A loss of None is one that no market was there to judge."""
    if not turnover:
        return "traded nothing"
    if loss is None:
        return f"had a turnover of {money(turnover)}, with no market to judge its loss by"
    return f"{lost(loss)} on a turnover of {money(turnover)}"
