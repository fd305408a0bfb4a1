"""Ending a trading day by hand, and moving on to the next."""

from datetime import date, timedelta

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import interest
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Plan
from mock_exchange.engine.events import DayEnded, DayOpened
from mock_exchange.engine.state import State


class EndDay(Action, kw_only=True, frozen=True):
    """End the trading day: expire day orders, quotes and due GTDs, and zero the daily counters."""

    name = "end-day"

    def plan(self, session: OperatorSession) -> Plan:
        state = session.source.state
        event = session.live.exchange.engine.closing(session.actor(self.reason))
        if state.is_closed:
            raise Refused(f"the venue is closed already; `next-day` opens {_today(state)}")
        then = ""
        if state.calendar.opens:
            event.early = _today(state)
            then = f" The venue is then closed until {state.config.venue.day_opens}, or `next-day`."
        what, kept = interest(*event.tally), _kept(state, event)
        return Plan(
            f"This ends the trading day and expires {what}; {kept:,} stay.{then}",
            f"Ended the trading day and expired {what}; {kept:,} stayed.{then}",
            lambda: session.emit(event),
            *event.tally,
            kept,
        )


class NextDay(Action, kw_only=True, frozen=True):
    """End the trading day, and open the next trading date at once. The clock is not moved."""

    name = "next-day"

    def plan(self, session: OperatorSession) -> Plan:
        state, actor = session.live.state, session.actor(self.reason)
        today = _today(state)
        if state.is_closed:  # the last date has ended already
            return Plan(
                f"This opens the trading day of {today} now.",
                f"Opened the trading day of {today}.",
                lambda: session.emit(DayOpened(actor, today)),
                kept=len(state.resting),
            )
        event, tomorrow = session.live.exchange.engine.closing(actor), today + timedelta(days=1)
        event.early = today

        def perform() -> None:
            session.emit(event)
            if state.is_closed:
                session.emit(DayOpened(actor, tomorrow))

        what, kept = interest(*event.tally), _kept(state, event)
        return Plan(
            f"This ends the trading day of {today} for good and expires {what}; {kept:,} stay. "
            f"The trading date is then {tomorrow}.",
            f"Ended the trading day of {today} and expired {what}; {kept:,} stayed. "
            f"The trading date is now {tomorrow}.",
            perform,
            *event.tally,
            kept,
        )


def _today(state: State) -> date:
    return state.calendar.date_at(state.now)


def _kept(state: State, event: DayEnded) -> int:
    return len(state.resting) - event.tally.total
