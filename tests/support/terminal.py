"""The demo on a real terminal."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import termios

import pyte


class Demo:
    def __init__(self, folder, columns=80, rows=24):
        self.terminal, child_end = pty.openpty()
        fcntl.ioctl(child_end, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
        self.screen = pyte.Screen(columns, rows)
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
