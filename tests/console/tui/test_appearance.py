import json

import pytest
from rich.terminal_theme import TerminalTheme

import themes
from console.tui.app import PitwatchApp
from mock_exchange.basics.errors import BadInput
from mock_exchange.control.client import ControlClient
from themes.colour import TERMINAL, contrast

_PALETTE = [tuple(bytes.fromhex(colour[1:])) for colour in TERMINAL.values()]
XTERM = TerminalTheme(_PALETTE[0], _PALETTE[7], _PALETTE[:8], _PALETTE[8:])


def surface(op):
    return next(iter(op.strips[5])).style.bgcolor.get_truecolor().hex


async def test_a_theme_is_switched_and_remembered(console, tmp_path):
    preferences = tmp_path / "new" / "console.json"
    async with console(preferences=preferences) as op:
        assert surface(op) == themes.load("dark").colours["surface"]
        await op.press("ctrl+p")
        await op.enter("amber")
        await op.until(lambda: surface(op) == themes.load("amber").colours["surface"])
    async with console(preferences=preferences) as op:
        assert surface(op) == themes.load("amber").colours["surface"]


async def test_an_own_file_is_used_and_warned_about_if_faint(console, tmp_path):
    (tmp_path / "mine.toml").write_text('surface = "#101010"\nlive = "#204020"')
    async with console() as op:
        await op.enter(f":theme {tmp_path}/mine.toml")
        await op.see("hard to read: live on")
        await op.until(lambda: surface(op) == "#101010")


@pytest.mark.parametrize("content", ["", "[]", "\xff", json.dumps({"theme": "/gone.toml"})])
def test_damaged_preferences_are_passed_over(tmp_path, content):
    (tmp_path / "console.json").write_text(content, encoding="latin-1")
    app = PitwatchApp(ControlClient(tmp_path), preferences=tmp_path / "console.json")
    assert app.main_screen.appearance.chosen.name in themes.SHIPPED


def test_a_bad_theme_is_refused_before_the_terminal_is_touched(tmp_path):
    with pytest.raises(BadInput, match="did you mean light"):
        PitwatchApp(ControlClient(tmp_path), theme="ligth")


@pytest.mark.parametrize("theme", ["dark", "light", "16-colour"])
async def test_every_letter_on_screen_is_readable(console, market, theme):
    market.run("kill BRCH --block")
    async with console(theme=theme) as op:
        await op.press("j", "j", "j", "j", "j")
        for segment in (segment for strip in op.strips for segment in strip):
            if any(map(str.isalnum, segment.text)):
                ink, back = (
                    colour.get_truecolor(XTERM).hex for colour in (segment.style.color, segment.style.bgcolor)
                )
                assert contrast(ink, back) >= 4.5, segment


async def test_no_color_leaves_no_colour_and_still_shows_the_cursor(console, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with console(theme="amber") as op:
        assert any(segment.style.reverse for segment in op.strips[5] if "ALDR-Q1" in segment.text)
        for key in ("1", "K"):
            await op.press(key)
            styles = [segment.style for strip in op.strips for segment in strip if segment.style]
            assert all(
                colour.is_default for style in styles for colour in (style.color, style.bgcolor) if colour
            )
        assert any(
            segment.style.reverse
            for strip in op.strips
            for segment in strip
            if segment.text.strip() == "▸Cancel"
        )


async def test_a_remote_console_keeps_out_of_the_servers_files(console, tmp_path, monkeypatch):
    folder = tmp_path / "cwd"
    folder.mkdir()
    monkeypatch.chdir(folder)
    (tmp_path / "mine.toml").write_text('base = "light"')
    async with console(remote=True) as op:
        await op.enter(f":theme {tmp_path}/mine.toml")
        await op.see("unknown theme")
        await op.press("w")
        await op.see("Copied 9 rows as CSV")
        assert op.app.clipboard.startswith("id,firm,efid")
        await op.press("ctrl+p")
        await op.type("screenshot")
        await op.see("Nothing matches.")
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("remote", [False, True])
async def test_only_a_local_crash_shows_a_traceback(tmp_path, capsys, remote):
    def crash():
        raise RuntimeError("something private")

    app = PitwatchApp(ControlClient(tmp_path), remote=remote)

    async def autopilot(pilot):
        app.call_later(crash)

    await app.run_async(headless=True, auto_pilot=autopilot)
    assert app.return_code == 1
    assert ("something private" in capsys.readouterr().err) != remote
