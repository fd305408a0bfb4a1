"""The console, as a terminal emulator at the far end of an SSH connection shows it."""

import asyncio
import json
import os
import re
import subprocess
import termios

import pytest

from tests.support.ssh import PATIENCE_SECONDS, Screen, Served, public, until
from tests.support.tools import needs
from tests.support.venue import CONFIG


async def test_keys_mouse_and_resize(served):
    async with served.terminal("desk") as desk:
        await desk.see("▸ALDR-Q1", "q quit")
        desk.type("j")
        await desk.see("▸ALDR-Q2")
        desk.click("CEDR-FIX1")
        await desk.see("▸CEDR-FIX1")
        assert desk.frame_width == 120
        desk.resize(90, 24)
        await until(lambda: desk.frame_width == 90)
        desk.type("q")
        assert await desk.ended() == 0
        assert desk.restored
    await served.recorded("desk", "desk logged in from 127.0.0.1")
    await served.recorded("desk", "desk logged out")


async def test_operators_see_each_other_and_a_firm_only_itself(served):
    async with (
        served.terminal("desk", size=(160, 40)) as desk,
        served.terminal("watcher", size=(160, 40)) as watcher,
        served.terminal("alder", size=(160, 40)) as alder,
    ):
        await until(lambda: "watcher" in desk.lines[1] and "alder" in desk.lines[1])
        await alder.see("ALDR-FIX1", "K kill")
        await watcher.see("BRCH-FIX1", "q quit")
        assert "K kill" not in watcher.text

        await desk.act("block BRCH", "1 block")
        await watcher.see("1 block")
        await alder.act("block ALDX", "1 block")
        await watcher.see("2 blocks", "alder ")
        assert b"BRCH" not in alder.received
        assert b"watcher logged in" not in alder.received
    await served.ask("unblock BRCH")
    await served.ask("unblock ALDX")


@pytest.mark.parametrize(
    ("term", "environment", "expected"),
    [
        ("xterm-256color", {"COLORTERM": "truecolor"}, {b"2"}),
        ("xterm-256color", {}, {b"5"}),
        ("linux", {}, set()),
    ],
    ids=["true colour", "256 colours", "16 colours"],
)
async def test_colours_are_the_callers_not_the_servers(served, term, environment, expected):
    async with served.terminal("watcher", term=term, env=environment) as watcher:
        await watcher.see("ALDR-Q1")
        assert set(re.findall(rb"[\[;][34]8;([25]);\d", watcher.received)) == expected


async def test_each_operator_keeps_a_theme_and_none_may_name_a_file(served, tmp_path):
    (tmp_path / "theme.toml").write_text('base = "light"\n')
    await served.ask(f"grant painter viewer --key '{public('painter')}'")
    async with served.terminal("painter") as painter:
        await painter.see("ALDR-Q1")
        usual = painter.background
        painter.type(f":theme {tmp_path}/theme.toml\r")
        await painter.see("unknown theme")
        painter.type(":theme light\r")
        await painter.see("Theme: light")
        await until(lambda: painter.background != usual)
    async with served.terminal("painter") as again, served.terminal("watcher") as other:
        await asyncio.gather(again.see("ALDR-Q1"), other.see("ALDR-Q1"))
        assert (again.background, other.background) == (painter.background, usual)

        again.type(":export\r")  # to the user's clipboard, not to the server's disk
        await again.see("as CSV")
        assert b"\x1b]52;" in again.received
    await served.ask("revoke painter")


@needs("ssh")
@pytest.mark.parametrize("data", ["data", "it's 100% my data"])
async def test_the_printed_command_works_as_it_is_with_openssh(tmp_path, data):
    with Served(tmp_path, config=CONFIG, data=data) as served:
        command = served.first_try.replace("ssh ", "ssh -F none ", 1)  # whoever runs this has settings too
        options = {"shell": True, "env": {"PATH": os.environ["PATH"], "TERM": "xterm-256color"}}
        listing = subprocess.run(
            f"{command} clients --json", input=b"", capture_output=True, timeout=PATIENCE_SECONDS, **options
        )
        assert (listing.returncode, listing.stderr) == (0, b"")
        assert json.loads(listing.stdout)[0]["id"] == "ALDR-Q1"

        ours, theirs = os.openpty()
        termios.tcsetwinsize(ours, (30, 100))
        screen, loop = Screen((100, 30)), asyncio.get_running_loop()
        screen.type = lambda keys: os.write(ours, keys.encode())
        loop.add_reader(ours, lambda: screen.received.extend(os.read(ours, 1 << 16)))
        ssh = subprocess.Popen(f"exec {command}", stdin=theirs, stdout=theirs, stderr=theirs, **options)
        try:
            await screen.see("▸ALDR-Q1")
            await screen.act("block ALDR", "1 block")
            await served.ask("revoke desk")
            await until(lambda: ssh.poll() is not None and b"key has been revoked" in screen.received)
            assert (ssh.returncode, screen.restored) == (1, True)
        finally:
            ssh.kill()
            ssh.wait()
            loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)


async def test_a_drill_tidies_up_when_its_connection_is_cut(tmp_path):
    async def is_blocked():
        return bool(await served.ask("blocks"))

    async def is_clear():
        return not await is_blocked()

    with Served(tmp_path, "--demo", config=None) as served:
        await served.ask(f"grant desk desk --key '{public('desk')}'")
        async with served.terminal("desk") as desk:
            await desk.see("13 live")
            desk.type(":drill block-new-orders\r")
            await until(is_blocked)
        await until(is_clear)
