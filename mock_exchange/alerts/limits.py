"""Alerts about the risk controls, and about the venue itself."""

from collections.abc import Iterator
from typing import ClassVar

from mock_exchange.alerts.kind import VENUE, Finding, Kind, the_scope
from mock_exchange.basics.money import notional_and_premium
from mock_exchange.engine.controls.control import Gauge
from mock_exchange.engine.controls.duplicate_protection import Duplicates
from mock_exchange.engine.events import Event, Noted, Tripped
from mock_exchange.engine.records.blocks import TRIPS, Block
from mock_exchange.engine.state import State

_STAYS_NEAR = 0.9  # share of the threshold below which the alert ends, so that it does not flap


def limit_gauges(state: State, now: int) -> Iterator[Gauge]:
    """The gauges worth a warning.

    Duplicate counts are left out, as a few like orders are everyday trading.
    """
    for control in state.controls:
        if not isinstance(control, Duplicates):
            yield from control.gauges(now)


def describe_limit(gauge: Gauge) -> str:
    """`volume limit of 400 within 5 s`"""
    window = f"within {gauge.window_seconds:g} s" if gauge.window_seconds else "a day"
    limit = notional_and_premium(gauge.limit) if in_notional(gauge) else f"{gauge.limit:,.0f}"
    return f"{'' if gauge.measure == 'notional' else gauge.measure + ' '}limit of {limit} {window}"


def in_notional(gauge: Gauge) -> bool:
    return gauge.control == "daily-limit" or gauge.measure == "notional"


def subject_of(trip: Block) -> str:
    return f"{trip.kind} {trip.scope.client or '+'.join(trip.scope.efids)}"


class Trip(Kind):
    name = "trip"
    severity = "major"
    plural = "risk controls tripped"
    events = (Tripped,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, Tripped)
        block = event.block
        subject = the_scope(block.scope, subject_of(block))
        return Finding(subject, f"{TRIPS[block.kind].title} tripped: {block.why}")


class NearLimit(Kind):
    name = "near-limit"
    severity = "minor"
    plural = "limits are nearly reached"
    figures: ClassVar = {"share": float}

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._peaks: dict[str, float] = {}  # of each gauge that is near its limit

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        peaks, self._peaks = self._peaks, {}
        for gauge in limit_gauges(self.state, self.state.now):
            yield self._finding(gauge, peaks)

    @staticmethod
    def in_the_past(text: str) -> str:
        return text.replace(" is at ", " was at ").replace(" are being ", " were being ")

    def _finding(self, gauge: Gauge, peaks: dict[str, float]) -> Finding | None:
        share, threshold = gauge.used / gauge.limit, self.state.config.alerts.near_limit
        has_own_alert = gauge.tripped and gauge.control == "risk-monitor"
        if share < threshold * _STAYS_NEAR or has_own_alert:
            return None
        key = f"{gauge.scope} {gauge.measure} {gauge.window_seconds}"
        if share < threshold and key not in peaks:
            return None
        peak = self._peaks[key] = max(share, peaks.get(key, 0))
        text = f"{gauge.scope} is at {share:.0%} of its {describe_limit(gauge)}"
        text += f", down from {peak:.0%}" * (share < threshold)
        return Finding(
            the_scope(gauge.scope, key),
            text + (", so its orders are being rejected" if gauge.tripped else ""),
            {"share": round(share, 2)},
        )


class _OfTheVenue(Kind):
    """An alert about the venue itself, raised by a `Noted` event whose kind is the alert's name."""

    events = (Noted,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, Noted)
        return Finding(VENUE, event.text) if event.kind == self.name else None


class Halt(_OfTheVenue):
    name = "halt"
    severity = "critical"
    plural = "halts"


class JournalLog(_OfTheVenue):
    name = "journal-log"
    severity = "major"
    plural = "warnings about the journal's log"
