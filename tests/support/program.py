"""A program on a real terminal, such as `pitwatch class` or OpenSSH's `ssh`."""

import asyncio
import io
import os
import subprocess
import sys
import termios
from itertools import groupby
from pathlib import Path

from rich.console import Console
from rich.style import Style
from rich.text import Text

from tests.screenshot import self_contained
from tests.support.ssh import Screen, until

# It takes the terminal as its own, so that closing the terminal sends a hang-up. Under `nohup` it would
# inherit the ignoring of that, and `ssh` would outlive its terminal.
_LAUNCHER = (
    "import os, signal, sys; signal.signal(signal.SIGHUP, signal.SIG_DFL); os.login_tty(0);"
    " os.execvp(sys.argv[1], sys.argv[1:])"
)
_END_WITHIN_SECONDS = 40


class Program(Screen):
    def __init__(self, command, folder, size=(140, 40)):
        """It runs in `folder`, which also takes its temporary files, its data and its preferences."""
        super().__init__(size)
        self._terminal, its_end = os.openpty()
        termios.tcsetwinsize(its_end, size[::-1])
        (temporary := folder / "tmp").mkdir(exist_ok=True)
        environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "TERM": "xterm-256color",
            "COLORTERM": "truecolor",
            "LC_ALL": "C.UTF-8",
            "TMPDIR": str(temporary),
            "PITWATCH_DATA": str(folder / "data"),
            "XDG_CONFIG_HOME": str(folder / "config"),
        }
        for size_override in ("COLUMNS", "LINES"):  # pytest's parallel workers have them
            environment.pop(size_override, None)
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
        self.process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCHER, *command], cwd=folder, env=environment, **streams
        )
        os.close(its_end)
        asyncio.get_running_loop().add_reader(self._terminal, self._read)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()
        try:
            self.process.wait(_END_WITHIN_SECONDS)
        finally:
            self.process.kill()

    def hang_up(self):
        if self._terminal is not None:
            asyncio.get_running_loop().remove_reader(self._terminal)
            os.close(self._terminal)
            self._terminal = None

    def type(self, keys):
        os.write(self._terminal, keys.encode())

    async def answer(self, question, answer):
        await until(lambda: self.text.rstrip().endswith(question))
        self.type(f"{answer}\r")
        await until(lambda: not self.text.rstrip().endswith(question) or answer in self.text)

    def row(self, text):
        return next((line for line in self.lines if text in line), "")

    async def ended(self):
        """Its exit status."""
        await until(lambda: self.process.poll() is not None)
        await asyncio.sleep(0.1)  # for its last words to be read
        return self.process.returncode

    async def picture(self, name):
        """Saved only if PITWATCH_PICTURES names a folder, for a person to look through."""
        if folder := os.environ.get("PITWATCH_PICTURES"):
            os.makedirs(folder, exist_ok=True)
            await asyncio.sleep(0.5)
            Path(folder, f"{name}.svg").write_text(self.as_svg(), encoding="utf-8")

    def as_svg(self):
        console = Console(file=io.StringIO(), record=True, width=self._screen.columns)
        for y in range(len(self.lines)):
            cells = (self._screen.buffer[y][x] for x in range(self._screen.columns))
            text = Text()
            for style, run in groupby(cells, _style):
                text.append("".join(cell.data for cell in run), style)
            console.print(text, no_wrap=True)
        return self_contained(console.export_svg(title="Pitwatch"))

    def _read(self):
        try:
            self.received += os.read(self._terminal, 1 << 16)
        except OSError:  # the program has gone
            asyncio.get_running_loop().remove_reader(self._terminal)


def _style(cell):
    colour, background = (f"#{each}" if len(each) == 6 else None for each in (cell.fg, cell.bg))
    return Style(color=colour, bgcolor=background, bold=cell.bold, reverse=cell.reverse)
