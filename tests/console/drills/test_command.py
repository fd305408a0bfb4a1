import io
import sys

import pytest

from console.cli.main import run
from console.drills import library
from console.output.exit_status import guarded
from tests.support.docs import code_block
from tests.support.live import LiveVenue


@pytest.fixture
def drill(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", io.StringIO())

    def running(arguments, text=""):
        (tmp_path / "my.drill").write_text(text)
        status = guarded(lambda: run(["drill", *arguments.split()]))
        return status, "".join(capsys.readouterr())

    return running


def test_it_lists_the_bundled_drills(drill):
    status, output = drill("--list")
    assert (status, [line.split()[0] for line in output.splitlines()]) == (0, list(library.bundled()))


def test_a_file_runs_on_a_fresh_demo_venue_once_its_clients_are_up(drill, tmp_path):
    text = "expect CEDR-Q1 quotes > 0\nsay \x1b[2J[b]\nblock DGWD\nblocks\nexpect ALDR-Q1 state = offline"
    status, output = drill("my.drill --junit out.xml", text)
    assert status == 1
    assert "✔ CEDR-Q1 quotes = " in output
    assert "  \ufffd[2J[b]\n" in output
    assert "only the Trade Desk" in output
    assert "✖ line 5: expect ALDR-Q1 state = offline: saw ALDR-Q1 state = live" in output
    assert 'failures="1"' in (tmp_path / "out.xml").read_text()


def test_on_a_running_exchange_it_asks_first(drill, tmp_path):
    with LiveVenue(tmp_path) as live:
        live.cmi("ALDR-Q1").quote("q")
        text = "expect ALDR-Q1 quotes = 2 --within 30\nkill ALDR\nexpect ALDR-Q1 quotes = 0"
        status, output = drill("my.drill --attach --data data", text)
        assert (status, "add --yes" in output, "will run: kill ALDR." in output) == (1, True, True)
        assert drill("my.drill --attach --data data", "kill ALDR\nkill NOPE")[0] == 2
        assert drill("my.drill --attach --data data --yes", text)[0] == 0
        assert [event.reason for event in live.run("events") if event.kind == "kill"] == ["drill: my"]


def test_the_manuals_example_is_a_drill(drill):
    status, output = drill("my.drill --attach", code_block("drills.md", "link.drill"))
    assert (status, "no exchange is running" in output) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("my.drill", "my.drill, line 2: unknown step oops"),
        ("missing.drill", "missing.drill: No such file"),
        ("kill-swich", "unknown drill kill-swich; did you mean kill-switch?"),
        ("", "give one of"),
        ("tour --seed 3", "tour draws nothing at random"),
        ("tour --all", "give one of"),
        ("--all --attach", "neither --attach nor --data"),
        ("tour --data here", "add --attach"),
        ("tour --client A", "are for certify"),
        ("tour --html", "tour has no debrief"),
        ("certify --client A --also hlat", "choose cancel-replace, throttle, halt, stalled-feed"),
        ("certify --client A --also halt --only halt", "not allowed with"),
        ("certify --client A --also fills", "so it needs --position FILE"),
        ("tour --position my.json", "are for certify"),
        ("certify --client A --underlying SPY", "needs --also halt"),
        ("certify --client A --html my.drill", "never overwritten"),
        ("certify --client A --html nowhere/out.html", "a folder that exists"),
        ("certify", "needs --client"),
        ("certify --client A --within 0", "more than 0"),
        ("tour --junit nowhere/out.xml", "a folder that exists"),
    ],
)
def test_bad_usage_is_one_line(drill, arguments, complaint):
    status, output = drill(arguments, "say hello\noops")
    assert (status, output.count("\n")) == (2, 1)
    assert complaint in output
