"""`pitwatch` itself, on a real terminal."""

import os
import signal

import pytest

from tests.support.processes import descendants, running
from tests.support.terminal import Demo
from tests.support.waiting import eventually

ENDINGS = {
    "quitting": lambda demo: os.write(demo.terminal, b"q"),
    "ctrl+c": lambda demo: os.write(demo.terminal, b"\x03"),
    "a closed terminal": lambda demo: os.close(demo.terminal),
    "a killed console": lambda demo: demo.process.send_signal(signal.SIGKILL),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_demo_shows_live_rows_and_leaves_nothing_behind(tmp_path, ending):
    demo = Demo(tmp_path)
    try:
        eventually(lambda: demo.shows("ALDR-Q1") and demo.shows("13 live"))
        processes = descendants(demo.process.pid)
        assert len(processes) == 2  # the exchange and the firms
        ENDINGS[ending](demo)
        eventually(lambda: demo.shows("") and demo.process.poll() is not None)
        eventually(lambda: not running(processes))
    finally:
        demo.process.kill()
        demo.process.wait()
    assert list(tmp_path.iterdir()) == []
    assert not os.path.exists(os.environ["PITWATCH_DATA"])
