"""Alerts about a client's connection."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import ClassVar

from mock_exchange.alerts.kind import Finding, Kind, Subject, the_client
from mock_exchange.basics.text import counted, excerpt, interest
from mock_exchange.basics.units import SECOND, duration, nanoseconds
from mock_exchange.engine.disconnect.loss import NO_FAULT
from mock_exchange.engine.events import CloseCall, Event, LoggedOff, LogonRefused
from mock_exchange.engine.state import State

_STRANGERS = Subject("(strangers)")  # one subject for all unknown callers, who choose their own names
_LONGEST_REASON = 200


def is_loss(event: LoggedOff) -> bool:
    return event.cause not in NO_FAULT


class Logoff(Kind):
    name = "logoff"
    severity = "major"
    plural = "clients logged off"
    figures: ClassVar = {"cause": str, "quotes": int, "orders": int}
    events = (LoggedOff,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, LoggedOff)
        if not is_loss(event):
            return None
        quotes, orders = event.tally
        why = excerpt(event.reason.partition(": ")[2], _LONGEST_REASON)
        return Finding(
            the_client(self.state.accounts[event.client]),
            f"{event.client} logged off, {why}: {interest(quotes, orders)} cancelled",
            {"cause": event.cause, "quotes": quotes, "orders": orders},
        )


class Flapping(Kind):
    name = "flapping"
    severity = "major"
    plural = "links are flapping"
    figures: ClassVar = {"logoffs": int}
    events = (LoggedOff,)

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._losses: defaultdict[str, deque[int]] = defaultdict(deque)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, LoggedOff)
        if not is_loss(event) or event.cause == "operator":
            return None
        settings, losses = self.state.config.alerts, self._losses[event.client]
        losses.append(now)
        while losses[0] <= now - nanoseconds(settings.flapping_seconds):
            losses.popleft()
        if len(losses) < settings.flapping_logoffs:
            return None
        return Finding(
            the_client(self.state.accounts[event.client]),
            f"{event.client} has lost its link {len(losses):,} times in {settings.flapping_seconds:g} s",
            {"logoffs": len(losses)},
        )


class WeakLink(Kind):
    """The alert goes on while enough close calls are recent, so one acknowledgment covers them all."""

    name = "weak-link"
    severity = "minor"
    plural = "links are weak"
    figures: ClassVar = {"close_calls": int, "closest_call": float}
    events = (CloseCall,)

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._calls: defaultdict[str, deque[tuple[int, CloseCall]]] = defaultdict(deque)

    @property
    def settled(self) -> bool:
        return not self._calls

    def judge(self, event: Event, now: int) -> None:
        assert isinstance(event, CloseCall)
        self._calls[event.client].append((now, event))

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        settings = self.state.config.alerts
        for client, calls in list(self._calls.items()):
            while calls and calls[0][0] <= now - nanoseconds(settings.weak_link_seconds):
                calls.popleft()
            if not calls or client not in self.state.accounts:
                del self._calls[client]
            elif len(calls) >= settings.weak_link_calls:
                closest = min((call for _, call in calls), key=lambda call: call.spare)
                lately = counted(len(calls), "close call")
                yield Finding(
                    the_client(self.state.accounts[client]),
                    f"{client} has had {lately} in {settings.weak_link_seconds:g} s;"
                    f" the closest left {duration(closest.spare)} of its {duration(closest.x)} to answer",
                    {"close_calls": len(calls), "closest_call": closest.spare / SECOND},
                )
            else:
                yield None


class RefusedLogon(Kind):
    name = "logon-refused"
    severity = "minor"
    plural = "clients were refused a logon"
    events = (LogonRefused,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, LogonRefused)
        account = self.state.accounts.get(event.claimed)
        who = excerpt(event.claimed, 40) or "a stranger"
        return Finding(
            the_client(account) if account else _STRANGERS,
            f"{who} was refused a logon from {event.address}: {excerpt(event.reason, _LONGEST_REASON)}",
        )
