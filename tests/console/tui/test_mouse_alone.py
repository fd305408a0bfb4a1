"""Whatever a click opens, a click closes."""

import base64
import re

import pytest

from console.tui.widgets.panel import MARGINS


@pytest.mark.parametrize("size", [(140, 40), (56, 50)], ids=["desktop", "phone"])
async def test_a_dialog_closes_by_its_key_or_by_a_click_outside(console, size):
    async with console(size=size) as op:
        await op.click("? help")
        await op.click("Esc close")
        assert op.app.screen is op.main_screen

        await op.click("? help")
        await op.click("Kill Switch")
        await op.see("Esc cancel")
        await op.pilot.click(offset=(0, 0))
        await op.until(lambda: op.app.screen is op.main_screen)
        assert "0 blocks" in op.screen


async def test_a_prompt_and_a_narrowed_table_have_something_to_click(console):
    async with console() as op:
        await op.click("/ filter")
        await op.click(" Esc")
        assert op.main_screen.prompt.question is None

        await op.click(": command")
        await op.type("them")
        await op.click("theme")
        assert op.footer.startswith(" :theme ")
        await op.click(" Esc")

        await op.click("Enter messages")
        await op.click("Esc back")
        assert op.table.id == "clients"
        assert "Esc back" not in op.footer


async def test_a_browser_is_sent_a_file_and_asked_before_it_quits(console):
    async with console(remote=True, in_browser=True, parting="All will be lost.") as op:
        written = []
        op.app.write_to_terminal = written.append
        await op.press("w")
        await op.see("to your browser's downloads")
        name, text = map(base64.b64decode, re.search(r"File=name=(.*):(.*)\a", "".join(written)).groups())
        assert re.fullmatch(rb"pitwatch-clients-[\d-]+\.csv", name)
        assert b"ALDR-Q1" in text

        await op.press("q")
        await op.see("All will be lost.")
        await op.press("enter")
        assert op.app.screen is op.main_screen


async def test_on_a_phone_every_view_has_a_tab_and_no_table_is_cut_short(console):
    async with console(size=(59, 51)) as op:
        for view in reversed([view for view in op.main_screen.navigator.views.values() if view.key]):
            await op.pilot.click(offset=(op.screen.splitlines()[1].index(f" {view.key}") + 1, 1))
            await op.settle()
            assert op.main_screen.navigator.view is view
            for table in (each for each in view.tables if each.display):
                grid = table._grid
                needed = sum(width + grid.gap for _, width in grid.placed) - grid.gap
                assert needed <= table.size.width - MARGINS, table.id
