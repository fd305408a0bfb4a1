"""Acting on a session's heartbeat policy. The engine's `Watchdog` says what is due, and this does it."""

from functools import partial

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.units import duration
from mock_exchange.engine import events
from mock_exchange.engine.disconnect.heartbeat import Step
from mock_exchange.gateways.session.protocol import LogOff, Session


class Deadlines:
    def __init__(self, session: Session, alarm: Alarm) -> None:
        """`alarm` is the connection's, and leads to `check`."""
        self.session = session
        self._watchdog = session.watchdog
        self._timer = session.context.timer
        self._emit = session.context.engine.emit
        self._alarm = alarm

    def heard(self, *, still_reading: bool) -> None:
        session, watchdog, now = self.session, self._watchdog, self._timer.now
        watchdog.hear(now)
        session.mailbox.numbers.heard = session.context.state.now
        if still_reading:
            session.mailbox.presume_read(session.outbox.written)
        session.context.mailboxes.renumbered(session.mailbox)
        if watchdog.late and not watchdog.overdue(now):
            watchdog.late = False
            self._emit(events.Recovered(session.mailbox.client))
        # Hearing a client only puts deadlines off, unless it ends one wait while another runs on.
        if watchdog.unanswered or self._alarm.due is None:
            self._alarm.set(now)

    def check(self) -> None:
        """Take every step that is due, and set the alarm for the next. Raises `LogOff`."""
        session, watchdog, timer = self.session, self._watchdog, self._timer
        waiting = len(session.outbox)
        self._take_steps()
        # A deadline that waits for messages in the inbox is looked at again after their next turn.
        is_waiting = session.inbox.is_overdue and bool(session.inbox)
        for due in filter(None, (watchdog.next_due(judging=not is_waiting), session.keep_alive())):
            self._alarm.set(max(due, timer.now))
        if len(session.outbox) > waiting:
            session.outbox.hurry()

    def _take_steps(self) -> None:
        session, watchdog, timer = self.session, self._watchdog, self._timer
        is_put_off = False
        while step := watchdog.due(timer.now, judging=not is_put_off):
            if step in (Step.LOGOFF, Step.LATE) and (is_put_off := session.inbox.puts_off_deadline()):
                continue
            if step is Step.LOGOFF:
                raise LogOff("timeout", self._timeout_sentence())
            if step is Step.LATE:
                watchdog.late = True
                deadline = timer.wall_time(watchdog.logoff_at(timer.now))
                self._emit(events.Late(session.mailbox.client, session.mailbox.numbers.heard, deadline))
            elif step is Step.HEARTBEAT:
                watchdog.heartbeat_at = timer.now
                session.send_heartbeat()
            else:
                self.request_heartbeat()
        if not is_put_off:
            session.inbox.no_deadline_due()

    def request_heartbeat(self) -> None:
        request = self._watchdog.request(self._timer.now)
        self.session.send_heartbeat_request(request)
        self.session.outbox.once_sent(partial(self._request_left, request))

    def evidence(self) -> events.Silence:
        watchdog, wall_time = self._watchdog, self._timer.wall_time
        return events.Silence(
            self.session.mailbox.numbers.heard,
            watchdog.heartbeat_at and wall_time(watchdog.heartbeat_at),
            tuple((request, wall_time(at)) for request, at in watchdog.unanswered.items() if at),
            watchdog.deadline and wall_time(watchdog.deadline),
        )

    def _request_left(self, request: int) -> None:
        """x starts now, by the clock itself: this turn may have been a long one."""
        self._watchdog.sent(request, self._timer.clock.monotonic())
        self._alarm.set(self._watchdog.next_due() or self._timer.now)

    def _timeout_sentence(self) -> str:
        policy = self._watchdog.policy
        if not self._watchdog.rules.asks:
            return f"nothing heard for {duration(policy.x)}"
        if policy.mode == "port":
            return f"nothing heard for two heartbeat intervals of {duration(policy.n)}"
        return f"no response to request {next(iter(self._watchdog.unanswered))} within {duration(policy.x)}"
