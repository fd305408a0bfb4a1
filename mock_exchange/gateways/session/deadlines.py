"""Acting on a session's heartbeat policy. The engine's `Watchdog` says what is due, and this does it."""

from collections.abc import Callable
from functools import partial

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.units import MILLISECOND, duration
from mock_exchange.engine import events
from mock_exchange.engine.disconnect.heartbeat import Step
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.gateways.session.protocol import LogOff, Session

_NO_SILENCE = 10 * MILLISECOND  # a busy client is heard more often than this, and costs its history nothing
_PINGS_AWAITED = 16


class Deadlines:
    def __init__(self, session: Session, alarm: Alarm, quiet_check: Alarm) -> None:
        """Both alarms are the connection's, and lead to `check`. The second may be kept waiting."""
        self.session = session
        self._watchdog = session.watchdog
        self._context, self._mailbox = session.context, session.mailbox
        self._pulse = session.context.traffic[session.mailbox.client].pulse
        self._timer = session.context.timer
        self._emit = session.context.engine.emit
        self._alarm, self._quiet_check = alarm, quiet_check
        self._is_hurried = False  # to its logoff, which then has no deadline to be late for
        self._history = session.context.traffic[session.mailbox.client].history
        self._pings: dict[int, tuple[int, Callable[[int], None]]] = {}  # by id: when it left, and who waits

    def heard(self, messages: int, *, still_reading: bool) -> None:
        context, mailbox, watchdog, now = self._context, self._mailbox, self._watchdog, self._timer.now
        silence = now - watchdog.heard_at
        is_news = silence > _NO_SILENCE and self._history.is_news(now, silence)
        if is_news or watchdog.replies or watchdog.unanswered:
            self._note(now)
        watchdog.hear(now)
        self._pulse.add(now, messages)
        context.pulse.add(now, messages)
        mailbox.numbers.heard = context.state.now
        if still_reading:
            mailbox.presume_read(self.session.outbox.written)
        context.mailboxes.renumbered(mailbox)
        if watchdog.late and not watchdog.overdue(now):
            watchdog.late = False
            self._emit(events.Recovered(mailbox.client))
        # Hearing a client only puts deadlines off, unless it ends one wait while another runs on.
        if watchdog.unanswered or (self._quiet_check.due is None and self._alarm.due is None):
            self._alarm.set(now)

    def check(self) -> None:
        """Take every step that is due, and set the alarm for the next. Raises `LogOff`."""
        session = self.session
        waiting = len(session.outbox)
        self._take_steps()
        if heartbeat_due := session.keep_alive():
            self._alarm.set(max(heartbeat_due, self._timer.now))
        # A deadline that waits for messages in the inbox is looked at again after their next turn.
        self._set_alarms(judging=not (session.inbox.is_overdue and session.inbox))
        if len(session.outbox) > waiting:
            session.outbox.hurry()

    def _set_alarms(self, *, judging: bool) -> None:
        watchdog, now = self._watchdog, self._timer.now
        for step, due in watchdog.schedule(judging):
            if step is Step.LOGOFF or (step is Step.REQUEST and watchdog.rules.periodic):
                self._alarm.set(max(due, now))
            elif self._alarm.due is None or due < self._alarm.due:
                self._quiet_check.set(max(due, now))

    def _take_steps(self) -> None:
        session, watchdog, timer = self.session, self._watchdog, self._timer
        is_put_off = False
        while step := watchdog.due(timer.now, judging=not is_put_off):
            # Every step but a periodic request says that the client is silent, and its input may be waiting.
            is_periodic = step is Step.REQUEST and watchdog.rules.periodic
            if not is_periodic and (is_put_off := session.inbox.puts_off_deadline()):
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

    def time_out(self) -> None:
        """Send every step of the ladder now, with no wait between. Raises `LogOff`."""
        if self._watchdog.rules.heartbeat_first:
            self.session.send_heartbeat()
        if self._watchdog.rules.asks:
            self.session.send_heartbeat_request(self._watchdog.next_id())
        self._is_hurried = True
        raise LogOff("timeout", "a fault ran its heartbeat ladder to the end")

    def ping(self, answered: Callable[[int], None]) -> None:
        """A heartbeat request that the watchdog does not wait for. `answered` is given the round trip."""
        request = self._watchdog.next_id()

        def left() -> None:
            self._pings[request] = self._timer.clock.monotonic(), answered
            if len(self._pings) > _PINGS_AWAITED:
                del self._pings[next(iter(self._pings))]

        self.session.send_ping(request)
        self.session.outbox.once_sent(left)

    def ended(self, cause: Cause) -> None:
        watchdog, now = self._watchdog, self._timer.now
        if cause != "logout":
            self._history.logged_off(now, now - watchdog.heard_at, watchdog.logoff_at(now) - now)

    def evidence(self) -> events.Silence:
        watchdog, wall_time = self._watchdog, self._timer.wall_time
        return events.Silence(
            self.session.mailbox.numbers.heard,
            watchdog.heartbeat_at and wall_time(watchdog.heartbeat_at),
            tuple((request, wall_time(at)) for request, at in watchdog.unanswered.items() if at),
            None if self._is_hurried else watchdog.deadline and wall_time(watchdog.deadline),
        )

    def _note(self, now: int) -> None:
        """How near this sign of life came to being too late. Call before the watchdog hears it."""
        watchdog, policy = self._watchdog, self._watchdog.policy
        replies, watchdog.replies = watchdog.replies, {}
        round_trips = [each for each in replies.values() if each is not None]
        left = watchdog.logoff_at(now) - now
        if (
            round_trips or watchdog.rules.anything_answers
        ):  # it has ended a wait, and not just come during one
            spare = policy.x - max(round_trips) if round_trips else left
            left, share = min(left, spare), self.session.context.state.config.alerts.weak_link_share
            # A client that was never late was kept waiting by the exchange itself.
            if watchdog.late and spare <= policy.x * (1 - share):
                self._emit(events.CloseCall(self.session.mailbox.client, max(spare, 0), policy.x))
        for request in replies.keys() & self._pings.keys():
            sent_at, answered = self._pings.pop(request)
            round_trips.append(round_trip := max(now - sent_at, 0))
            watchdog.round_trip = round_trip
            answered(round_trip)
        self._history.heard(now, policy, now - watchdog.heard_at, left, max(round_trips, default=None))

    def _request_left(self, request: int) -> None:
        """x starts now, by the clock itself: this turn may have been a long one."""
        self._watchdog.sent(request, self._timer.clock.monotonic())
        self._set_alarms(judging=True)

    def _timeout_sentence(self) -> str:
        policy = self._watchdog.policy
        if not self._watchdog.rules.asks:
            return f"nothing heard for {duration(policy.x)}"
        if policy.mode == "port":
            return f"nothing heard for two heartbeat intervals of {duration(policy.n)}"
        return f"no response to request {next(iter(self._watchdog.unanswered))} within {duration(policy.x)}"
