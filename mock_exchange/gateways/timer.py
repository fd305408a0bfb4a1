"""The exchange's two clocks, read together.

Deadlines run on the monotonic clock, which nothing can move. Events are stamped by the wall clock, which an
administrator or NTP can step either way. The distance between the two is otherwise constant, so a change in
it is a step, and the engine is told of it as an event.
"""

from mock_exchange.basics.clock import Alarms, Clock
from mock_exchange.basics.units import MILLISECOND
from mock_exchange.engine.engine import Engine

LEAST_STEP = 100 * MILLISECOND  # after a smaller step back, the engine's time just waits for the clock


class Timer:
    def __init__(self, clock: Clock, engine: Engine) -> None:
        self.clock = clock
        self.alarms = Alarms()
        # For looking whether a client has gone quiet, and for samples. Thousands of these can fall due
        # together, so they give way to `alarms`, which has the logoffs and the exchange's own heartbeats.
        self.checks = Alarms()
        self.now = clock.monotonic()
        self._engine = engine
        # A clock that went back while the exchange was down is behind the journal's last event.
        self._wall_ahead_by = max(clock.wall(), engine.state.now) - self.now

    def advance(self) -> None:
        """Whatever happens until the next call happens at this instant."""
        now, wall = self.clock.monotonic(), self.clock.wall()
        self.now = now
        step = wall - now - self._wall_ahead_by
        # A pause between the two readings looks like a step too.
        if abs(step) >= LEAST_STEP and self.clock.monotonic() - now < LEAST_STEP // 2:
            self._wall_ahead_by = wall - now
            self._engine.step_clock(step, wall)
        self._engine.advance(wall)

    def wall_time(self, monotonic: int) -> int:
        return self._engine.state.now + monotonic - self.now
