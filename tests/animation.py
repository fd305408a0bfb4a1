"""Films the README's animation on a running demo: `python -m tests.animation docs/incident.svg`.

The console plays a short drill, and its screen is read a few times a second. Each run of text or colour is
written once, with the spell for which it stayed on screen, so the file grows with what changes and not with
the number of frames. It has no script and loads nothing, so it plays in an <img>.
"""

import asyncio
import os
import re
import sys
import time
from collections import defaultdict
from pathlib import Path
from xml.sax.saxutils import escape

from rich.cells import cell_len

from console.drills import reader
from console.tui.app import PitwatchApp
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess
from tests.screenshot import FONTS

COLUMNS, ROWS = 104, 27
CELL_WIDTH, CELL_HEIGHT, MARGIN = 9, 18, 10
SECONDS_A_FRAME = 0.2
LAST_FRAME_SECONDS = 5
BARS = "▁▂▃▄▅▆▇█"  # drawn as rectangles, as fonts disagree about them

INCIDENT = """
say A firm's program runs away.
misbehave ELMQ-FIX1 runaway --manner wild
expect incident runaway ELMQ-FIX1 state = active to_review > 0 --within 20
say The banner names it, and one key goes there.
press a
say Another stops it, once you have seen what that would cancel.
press !
kill ELMQ --block
say It is still sending, but nothing gets in.
misbehave ELMQ-FIX1 stop
say The obvious-error rule judges its trades, and one step puts them right.
view incidents
press V V
review --incident $incident
say One key writes the incident up.
press W
"""


def shapes(strips):
    """Each as its layer and its SVG: backgrounds lie under text."""
    for row, strip in enumerate(strips):
        column, top = 0, row * CELL_HEIGHT
        for text, style, _ in strip.simplify():
            paper = style.bgcolor.get_truecolor().hex
            ink = style.color.get_truecolor().hex if style.color else paper
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            width = cell_len(text) * CELL_WIDTH
            yield 0, f'<path d="M{column * CELL_WIDTH} {top}h{width}v{CELL_HEIGHT}h-{width}" fill="{paper}"/>'
            for run in re.finditer(rf"[{BARS}]+|[^ {BARS}]+( [^ {BARS}]+)*", text):
                left = (column + cell_len(text[: run.start()])) * CELL_WIDTH
                yield (
                    (0.5, bars(run[0], left, top, ink))
                    if run[0][0] in BARS
                    else (1, words(run[0], left, top, ink, style.bold))
                )
            column += cell_len(text)


def bars(text, left, top, ink):
    rises = (2 * (BARS.index(bar) + 1) for bar in text)
    outline = "".join(f"V{top + CELL_HEIGHT - 1 - rise}h{CELL_WIDTH}" for rise in rises)
    return f'<path d="M{left} {top + CELL_HEIGHT - 1}{outline}V{top + CELL_HEIGHT - 1}" fill="{ink}"/>'


def words(text, left, top, ink, bold):
    fitted = f' textLength="{cell_len(text) * CELL_WIDTH}"' * (len(text) > 1)
    weight = ' class="b"' * bool(bold)
    return f'<text x="{left}" y="{top + 14}" fill="{ink}"{weight}{fitted}>{escape(text)}</text>'


def animated(frames, poster):
    """A frame is its time and its shapes. A viewer that cannot play shows the one at the time `poster`."""
    length = frames[-1][0] + LAST_FRAME_SECONDS
    since, spells = {}, defaultdict(list)
    for at, shown in [*frames, (length, set())]:
        for layer, shape in sorted(since.keys() - shown):
            spells[layer, since.pop((layer, shape)), at].append(shape)
        since |= dict.fromkeys(shown - since.keys(), at)
    groups = (
        f'<g visibility="{"visible" if start <= poster < end else "hidden"}">'
        f'<animate attributeName="visibility" values="hidden;visible;hidden" calcMode="discrete" '
        f'keyTimes="0;{start / length:.4f};{end / length:.4f}" dur="{length:.1f}s" repeatCount="indefinite"/>'
        f"{''.join(group)}</g>\n"
        for (_, start, end), group in sorted(spells.items())
    )
    width, height = COLUMNS * CELL_WIDTH + 2 * MARGIN, ROWS * CELL_HEIGHT + 2 * MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}">\n'
        f"<style>text{{font:15px {FONTS}}}.b{{font-weight:bold}}path{{shape-rendering:crispEdges}}</style>\n"
        f'<rect width="{width}" height="{height}" rx="8" fill="#0b0e14"/>\n'
        f'<g transform="translate({MARGIN} {MARGIN})">\n{"".join(groups)}</g></svg>\n'
    )


async def film(folder):
    app = PitwatchApp(ControlClient(folder, console=True), theme="dark")
    async with asyncio.timeout(120), ControlClient(folder) as desk, app.run_test(size=(COLUMNS, ROWS)):
        while not all((await desk.ask(verbs.Status())).message_rate):  # until the pulses have a history
            await asyncio.sleep(0.2)
        app.main_screen.drills.start(reader.parse(INCIDENT, "tour"), app.main_screen.tour)
        frames, poster, began, text = [], None, None, ""
        while "to notice" not in text:
            await asyncio.sleep(SECONDS_A_FRAME)
            strips = app.screen._compositor.render_strips()
            text = "".join(strip.text for strip in strips)
            assert "cannot go on" not in text, text
            if began or "runs away" in text:
                began = began or time.monotonic()
                frames.append((time.monotonic() - began, set(shapes(strips))))
                poster = poster or ("goes there" in text and "RUNAWAY" in text and frames[-1][0])
        return animated(frames, poster)


def main(path):
    os.environ |= {"LOGNAME": "desk", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
    os.environ.pop("NO_COLOR", None)
    with ExchangeProcess(demo=True) as exchange:
        Path(path).write_text(asyncio.run(film(exchange.folder)), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
