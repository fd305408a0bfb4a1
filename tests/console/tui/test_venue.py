"""View 0: the whole venue on one screen."""

import re

from console.tui.widgets.tiles import Tile, arrangement
from tests.support.venue import CONFIG, Venue

CROWD = CONFIG + "".join(
    f'[[firms]]\nname = "Firm {n}"\nefids = ["F{n:03}"]\n'
    f'[[clients]]\nid = "C{n}"\nfirm = "Firm {n}"\napi = "cmi2"\nefid = "F{n:03}"\nserver = "CAS-{n // 8}"\n'
    for n in range(300)
)


def test_tiles_are_as_large_as_will_show_every_row():
    tiles = [Tile(30, None), Tile(10, None), Tile(2, None)]

    def widths(rows):
        return [tile.width for tile in arrangement(tiles, rows, 60, 10)]

    assert [widths(rows) for rows in (20, 21, 60, 61)] == [[30] * 2, [30, 10, 10], [10] * 6, [30, *[2] * 6]]
    assert widths(1_000) == [2] * 30


async def test_three_hundred_firms_fit_and_any_of_them_can_be_stopped(console_on, tmp_path):
    venue = Venue(CROWD)
    async with venue.serving(tmp_path), console_on(tmp_path) as op:
        await op.press("0")
        await op.until(lambda: len(set(re.findall(r"F\d{3}", op.screen))) == 300)
        assert "CAS-37" in op.screen
        await op.click("F123")
        await op.press("right", "left", "!")
        await op.confirm()
        await op.see("■F123")
        await op.press("enter")
        assert (op.selected[0], op.table.cursor.page.total) == ("C123", 1)


async def test_a_lost_maker_thins_the_market(console, market):
    async with console() as op:
        await op.press("0")
        assert "▼" not in op.line("│ SPY")
        market.traders["ALDR-Q1"].pipe.drop()
        market.advance(1)
        await op.see("50%▼")


async def test_a_client_added_by_a_reload_can_be_acted_on_by_its_firm(console_on, tmp_path):
    venue = Venue()
    venue.source.venue_file.text = CONFIG + '[[firms]]\nname = "Damson"\nefids = ["DMSN"]\n'
    async with venue.serving(tmp_path), console_on(tmp_path) as op:
        await op.press("ctrl+r")
        await op.see("+ firm Damson: DMSN")
        await op.confirm()
        await op.press("7", "G", "!")
        await op.see("The whole of Damson (DMSN)")


async def test_a_firm_asks_and_the_desk_sees_it_on_the_incident(console, console_on, market, tmp_path):
    market.run("block BRCH")
    async with console(operator="birch") as firm:
        await firm.press("Q")
        await firm.confirm()
    async with console() as desk:
        await desk.press("9")
        await desk.see("U let it back in, as it asks", "birch: asks for BRCH to be let back in")
