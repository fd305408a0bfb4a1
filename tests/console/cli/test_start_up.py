"""A shell verb starts quickly because of what it leaves unloaded."""

import subprocess
import sys

import pytest

from mock_exchange.control import grammar, server
from mock_exchange.control.command import ReplyType
from tests.support.live import LiveVenue

# The terminal is a pretence, so that an action is previewed and confirmed.
PROGRAM = """
import sys
from console.cli.main import run
sys.stdin.isatty = lambda: True
for line in sys.argv[2:]:
    assert run([*line.split(), "--data", sys.argv[1]]) == 0
print(*sys.modules)
"""
SLOW_TO_LOAD = [
    *("asyncio", "argparse", "apsw", "rich.console", "textual", "tomllib", "hashlib", "tempfile"),
    *("mock_exchange.control.verbs", "mock_exchange.engine.events", "mock_exchange.journal"),
]


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with LiveVenue(tmp_path_factory.mktemp("venue")) as live:
        yield live


def test_a_verb_loads_neither_the_exchange_nor_an_event_loop(live):
    lines = ["status", "clients", "firms --csv", "alerts --json", "block ALDR", "unblock ALDR"]
    command = [sys.executable, "-c", PROGRAM, live.folder, *lines]
    done = subprocess.run(command, input="y\ny\n", capture_output=True, text=True, check=True)
    loaded = done.stdout.splitlines()[-1].split()
    assert "console.output.shell" in loaded
    assert [name for name in SLOW_TO_LOAD if name in loaded] == []
    assert [event.kind for event in live.run("events")][-2:] == ["block", "unblock"]


@pytest.mark.parametrize("name", sorted(grammar.listed().keys() - {"report"}))
def test_every_answer_is_a_type_that_a_shell_can_load_by_itself(name):
    reply = grammar.listed()[name].reply
    assert ReplyType.of(reply).load() == reply
    assert ReplyType.of(reply).module.startswith("mock_exchange.control.answers.")


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        ("--reason x " * server.MAX_COMMAND_WORDS, 0, "This"),
        ("--reason \udcff", 0, "This"),
        ("--help", 0, "usage: pitwatch block"),
        ("--nonsense", 2, "unrecognized arguments"),
    ],
    ids=["too long", "not UTF-8", "help", "a mistake"],
)
def test_words_that_the_exchange_does_not_read_are_read_by_the_shell(pitwatch, live, more, status, words):
    result, *output = pitwatch(f"block ALDR --dry-run --data {live.folder} {more}")
    assert result == status
    assert words in "".join(output)


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ({}, "ID"),
        ({"FORCE_COLOR": "1"}, "\x1b[1mID"),
        ({"FORCE_COLOR": "1", "TERM": "dumb"}, "ID"),
        ({"FORCE_COLOR": "1", "TTY_COMPATIBLE": "0"}, "ID"),
    ],
)
def test_a_table_is_styled_only_where_that_is_wanted(pitwatch, live, monkeypatch, settings, start):
    for name, value in ({"TERM": "xterm", "FORCE_COLOR": "", "TTY_COMPATIBLE": ""} | settings).items():
        monkeypatch.setenv(name, value)
    assert pitwatch(f"clients --data {live.folder}")[1].startswith(start)
