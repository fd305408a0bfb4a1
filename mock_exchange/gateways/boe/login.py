"""What a Login Request asks of the session's sequence numbers, and the reply.

Numbers start again each trading day, at the first login in which the client claims to have nothing. What it
had not read by then becomes the new day's first messages. A client that claims yesterday's numbers, as one
does that was connected when the day ended, simply carries on with them.
"""

from typing import NamedTuple

from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.cboe.reasons import Lettered
from mock_exchange.gateways.delivery.units import UnitMailbox

_LARGEST_SEQUENCE = 2**32 - 1


class Terms(NamedTuple):
    units: tuple[int, ...]  # the last number given in each
    has: tuple[int, ...]  # the last that the client has, or is to do without
    next_in: int
    day: int  # when it began


class OutOfStep(Lettered):
    """A login whose sequence numbers do not fit.

    The response gives ours, so that the client can try again.
    """

    def __init__(self, letter: str, sentence: str, terms: Terms) -> None:
        super().__init__(letter, "bad-sequence", sentence)
        self.terms = terms


def read_terms(message: bytes, mailbox: UnitMailbox, state: State) -> Terms:
    instruction = layouts.LOGIN_REQUEST.read(message)["ReplayInstruction"]
    entries = layouts.LOGIN_REQUEST.entries(message)
    claims = {entry["Unit"]: entry["UnitSequence"] for entry in entries}
    units, next_in, day = mailbox.units, mailbox.numbers.next_in, state.day_began(state.now)
    if instruction not in ("R", "S", "F"):
        raise Lettered("X", "bad-logon", "ReplayInstruction must be R, S or F")
    if len(claims) < len(entries):
        raise Denied("bad-logon", "a unit is given twice")
    if not all(0 < unit <= len(units) for unit in claims):
        raise Lettered("I", "bad-logon", f"the matching units are numbered from 1 to {len(units)}")
    if instruction == "F" and len(claims) < len(units):
        raise Lettered("I", "bad-logon", f"with F, give every unit from 1 to {len(units)}")
    if day > mailbox.numbers.day and not any(claims.values()):
        units, next_in = mailbox.unread(), 1
    has = tuple(claims.get(unit, last if instruction == "S" else 0) for unit, last in enumerate(units, 1))
    terms = Terms(units, has, next_in, day)
    for unit, claimed in claims.items():
        if claimed > units[unit - 1]:
            raise OutOfStep("Q", f"unit {unit} has reached {units[unit - 1]}, not {claimed}", terms)
    if sum(units) - sum(has) > (most := state.config.limits.unread_messages):
        raise OutOfStep("R", f"at most {most:,} messages are replayed", terms)
    return terms


def response(status: str, text: str, terms: Terms | None = None) -> bytes:
    units = enumerate(terms.units if terms else (), 1)
    return layouts.LOGIN_RESPONSE.write(
        entries=[{"Unit": unit, "UnitSequence": last} for unit, last in units],
        Status=status,
        Text=text,
        ClientSequence=min(terms.next_in - 1, _LARGEST_SEQUENCE) if terms else 0,
    )
