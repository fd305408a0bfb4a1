"""The command on other people's terminals, and with its output going nowhere."""

import os
import re
import select
import subprocess
import sys
import termios

import pytest

from console.output.colours import colour_corrections
from tests.support.live import LiveVenue
from tests.support.ssh import Screen
from tests.support.tools import needs
from tests.support.waiting import eventually

PITWATCH = [sys.executable, "-P", "-m", "console.cli"]
SAY = """
from console.output.exit_status import guarded
guarded(lambda: print("\\u2714 \\u2716 \\u25b8 \\u00b7 Jos\\u00e9 \\u65e5"))
"""


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({"TERM": "screen", "STY": "1.x"}, {"COLORTERM": "", "TERM": "screen-256color"}),
        ({"TERM": "xterm-256color", "STY": "1.x"}, {"COLORTERM": "", "TERM": "screen-256color"}),
        ({"TERM": "screen.xterm-256color"}, {"COLORTERM": "", "TERM": "screen-256color"}),
        ({"TERM": "screen-256color", "TMUX": "x"}, {}),
        ({"TERM": "linux"}, {"COLORTERM": ""}),
        ({"TERM": "xterm-256color"}, {}),
        ({"TERM": "screen", "COLORTERM": ""}, {}),
    ],
)
def test_an_inherited_colorterm_is_not_believed(environment, expected):
    assert colour_corrections({"COLORTERM": "truecolor"} | environment) == expected


@needs("screen")
def test_gnu_screen_shows_the_theme(tmp_path):
    (tmp_path / "sockets").mkdir(mode=0o700)
    environment = {name: os.environ[name] for name in ("PATH", "XDG_CONFIG_HOME")}
    environment |= {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
    ours, theirs = os.openpty()
    termios.tcsetwinsize(ours, (30, 100))
    shown = Screen((100, 30))

    def shows_a_client():
        while select.select([ours], [], [], 0)[0]:
            shown.received += os.read(ours, 1 << 16)
        return "ALDR-Q1" in shown.text

    with LiveVenue(tmp_path) as live, open(ours), open(theirs):
        screen = subprocess.Popen(
            ["screen", "-U", "-c", os.devnull, *PITWATCH, "attach", "--data", live.folder],
            env=environment | {"SCREENDIR": "sockets", "HOME": str(tmp_path)},
            cwd=tmp_path,
            preexec_fn=lambda: os.login_tty(theirs),
        )
        try:
            eventually(shows_a_client)
            background = shown.background
        finally:
            os.write(ours, b"\x03")
            eventually(lambda: (shows_a_client(), screen.poll())[1] is not None)
    assert re.fullmatch(r"([0-3].)\1\1", background)  # a dark grey


def test_a_terminal_that_cannot_draw_is_refused(pitwatch, monkeypatch):
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "dumb")
    status, _, error = pitwatch("attach")
    assert (status, "TERM=dumb cannot; use verbs" in error) == (2, True)


@pytest.mark.parametrize(
    ("environment", "on_terminal", "expected"),
    [
        ({"LC_ALL": "C", "PYTHONUTF8": "0"}, False, b"+ x > . Jose ??"),
        ({"LC_ALL": "C.UTF-8", "PYTHONIOENCODING": "latin-1"}, False, b"+ x > \xb7 Jos\xe9 ??"),
        ({"LC_ALL": "C"}, True, b"+ x > . Jose ??"),
        ({"LC_ALL": "C"}, False, "✔ ✖ ▸ · José 日".encode()),
    ],
)
def test_signs_that_cannot_be_shown_are_plain(environment, on_terminal, expected):
    ours, theirs = os.openpty() if on_terminal else os.pipe()
    with open(ours, "rb") as output, open(theirs, "wb"):
        subprocess.run([sys.executable, "-c", SAY], stdout=theirs, env=environment, check=True)
        assert output.readline().strip() == expected


@pytest.mark.parametrize(
    ("line", "status", "complaint"),
    [
        ("init --help", 141, ""),
        ("init --help >&-", 0, ""),
        ("init --bad 2>&1", 2, ""),
        ("init --help >/dev/full", 1, "pitwatch: No space left on device\n"),
    ],
)
def test_output_that_nobody_takes_gives_no_traceback(line, status, complaint):
    if "/dev/full" in line and not os.path.exists("/dev/full"):
        pytest.skip("this system has no /dev/full")
    unread, output = os.pipe()
    os.close(unread)
    with open(output, "wb"):
        command = ["/bin/sh", "-c", f'"$@" {line}', "sh", *PITWATCH]
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, env={})
    assert (done.returncode, done.stderr) == (status, complaint)


def test_utf_8_arguments_are_kept_in_an_ascii_locale(tmp_path):
    program = (
        "import sys; from mock_exchange.control import grammar; from mock_exchange.basics import folder;"
        "reason = grammar.parse(sys.argv[1:]).verb.reason; print(ascii(reason));"
        "folder.user_path(reason).touch()"
    )
    environment = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = [sys.executable, "-c", program, "block", "ALDX", "--reason", b"caf\xc3\xa9 \xff"]
    assert subprocess.check_output(words, env=environment, cwd=tmp_path) == b"'caf\\xe9 ?'\n"
    assert os.listdir(bytes(tmp_path)) == [b"caf\xc3\xa9 ?"]
