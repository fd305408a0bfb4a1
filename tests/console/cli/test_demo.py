"""`pitwatch` itself, on a real terminal."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios

import pyte
import pytest

from tests.support.waiting import eventually


def family(pid):
    """The process's living descendants."""
    table = subprocess.run(
        ["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True
    ).stdout
    children = [int(child) for child, parent in map(str.split, table.splitlines()) if int(parent) == pid]
    return children + [grandchild for child in children for grandchild in family(child)]


def is_alive(pid):
    state = subprocess.run(
        ["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False
    ).stdout
    return bool(state.strip()) and not state.strip().startswith("Z")


class Demo:
    def __init__(self, folder):
        self.terminal, child_end = pty.openpty()
        fcntl.ioctl(child_end, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
        self.screen = pyte.Screen(80, 24)
        self._stream = pyte.ByteStream(self.screen)
        # The launcher takes the terminal as its own, so that closing it sends a hang-up.
        launcher = "import os; os.login_tty(0); from console.cli.main import main; main()"
        environment = os.environ | {"TMPDIR": str(folder), "TERM": "xterm-256color"}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", launcher],
            stdin=child_end,
            stdout=child_end,
            stderr=child_end,
            cwd=folder,
            env=environment,
        )
        os.close(child_end)

    def shows(self, text):
        try:
            while select.select([self.terminal], [], [], 0)[0]:
                self._stream.feed(os.read(self.terminal, 1 << 16))
        except OSError:  # the demo has gone, or the terminal has
            pass
        return text in "\n".join(self.screen.display)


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
        eventually(lambda: demo.shows("ALDR-Q1") and demo.shows("12 live"))
        processes = family(demo.process.pid)
        assert len(processes) == 2  # the exchange and the firms
        ENDINGS[ending](demo)
        eventually(lambda: demo.shows("") and demo.process.poll() is not None)
        eventually(lambda: not any(map(is_alive, processes)))
    finally:
        demo.process.kill()
        demo.process.wait()
    assert list(tmp_path.iterdir()) == []
    assert not os.path.exists(os.environ["PITWATCH_DATA"])
