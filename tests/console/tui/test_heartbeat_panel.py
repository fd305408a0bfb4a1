from datetime import datetime

import pytest

from console.tui.spans import plain
from console.tui.views.heartbeat_panel import _axis, _steps
from mock_exchange.control.answers.clients import HeartbeatHistory


@pytest.mark.parametrize(
    ("marks", "axis"),
    [
        ([], "09:30            now"),
        ([(19, "fault")], "09:30          now ~"),
        ([(0, "logoff"), (17, "fault"), (18, "logoff")], "✖ 09:30      now ~✖ "),
        ([(step, "fault") for step in (12, 15, 18)], "09:30       ~  ~  ~ "),
    ],
)
def test_a_mark_keeps_its_place_and_spoils_no_time_on_the_axis(marks, axis):
    history = HeartbeatHistory(datetime(2027, 3, 1, 9, 30).astimezone(), 15, [], [], [], marks, 9, [])
    assert plain(_axis(history, _steps(20, 20)))[-20:] == axis
