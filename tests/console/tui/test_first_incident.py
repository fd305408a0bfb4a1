"""Follows docs/first-incident.md on a running demo. `make pictures` retakes the guide's pictures this way."""

import os
import re

from mock_exchange.server.child import ExchangeProcess
from tests.screenshot import self_contained
from tests.support.docs import ROOT

GUIDE = ROOT / "docs" / "first-incident.md"
# A line of keys, or a picture, whose title is something that the screen must show.
STEP = re.compile(r'^(press|type) +(.+)$|^!\[.*\]\((\S+) "(.+)"\)$', re.MULTILINE)


async def test_the_guide_leads_from_a_runaway_to_its_report(console_on, monkeypatch):
    monkeypatch.setenv("LOGNAME", "desk")
    with ExchangeProcess(demo=True) as exchange:
        async with console_on(exchange.folder, size=(104, 30)) as op:
            for how, words, picture, sign in STEP.findall(GUIDE.read_text(encoding="utf-8")):
                if how == "type":
                    await op.type(words)
                elif words == "→ Enter":
                    await op.confirm()
                elif how == "press":
                    await op.press(*words.replace("Enter", "enter").split())
                else:
                    await op.until(
                        lambda sign=sign: sign in op.screen and "Take care" not in op.screen,
                        pause=0.1,
                        wake=False,
                    )
                if picture and os.environ.get("UPDATE_PICTURES"):
                    op.main_screen.notice.hold()
                    await op.settle()
                    svg = self_contained(op.app.export_screenshot(title="pitwatch", simplify=True))
                    (GUIDE.parent / picture).write_text(svg, encoding="utf-8")
            await op.see("ELMQ-FIX1 ran away", "was recovered", "The cause: A failed price feed", "Rang Elm")
