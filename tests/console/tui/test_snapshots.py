"""Each view and dialog as plain text, at both sizes. `UPDATE_SNAPSHOTS=1 pytest` rewrites them."""

import os
import re
from pathlib import Path

import pytest

TOUR = {
    "clients": ["j", "j", "j"],
    "messages": ["enter"],
    "orders": ["2"],
    "quotes": ["3"],
    "book": ["4", "j"],
    "risk": ["5"],
    "firms": ["7"],
    "trades": ["8"],
    "incidents": ["9"],
    "venue": ["0"],
    "events": ["6", "j"],
    "event": ["enter"],
    "kill": ["escape", "1", "K"],
    "stop": ["escape", "!"],
    "disconnect": ["escape", "D"],
    "palette": ["escape", "ctrl+p"],
    "help": ["escape", "?"],
}


@pytest.mark.parametrize("size", [(80, 24), (140, 40)], ids=["80x24", "140x40"])
async def test_snapshots(console, market, size):
    market.run("fault ALDR-FIX1 silence")
    market.run("block BRCH --reason 'runaway algorithm'")
    market.advance(5)
    market.run("fault ALDR-Q1 silence")
    market.advance(6.6)
    async with console(size=size) as op:
        for name, keys in TOUR.items():
            await op.press(*keys)
            op.main_screen.notice.hold()  # it would go by the real clock
            path = Path(__file__).with_name("snapshots") / f"{name}-{size[0]}x{size[1]}.txt"
            if os.environ.get("UPDATE_SNAPSHOTS"):
                await op.settle()
                path.write_text(op.screen, encoding="utf-8")
            await op.see(path.read_text(encoding="utf-8"))


def test_the_readmes_picture_fetches_nothing():
    picture = (Path(__file__).parents[3] / "docs" / "console.svg").read_text(encoding="utf-8")
    assert re.findall(r"https?://[^\s\"')]*", picture) == ["http://www.w3.org/2000/svg"]
