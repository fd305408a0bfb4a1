"""The same keys have the same result over a real SSH connection, however they are bunched."""

import asyncio

import pytest

from tests.support.ssh import Served, until

UP, DOWN, RIGHT, ENTER, ESC = "\x1b[A", "\x1b[B", "\x1b[C", "\r", "\x1b"
GAPS = (None, 0.001, 0.03, 0.2)  # seconds between keys; None is all in one write

# The keys, then the EFIDs, and the reason, of the block that they must leave.
SEQUENCES = {
    "stop": ([*"gj!", RIGHT, ENTER], ["ALDR"], None),
    "stop the firm": ([*"!f", RIGHT, ENTER], ["ALDR", "ALDX"], None),
    "kill with a reason": ([*"GK", UP, UP, RIGHT, DOWN, *"Kq1", DOWN, RIGHT, ENTER], ["CEDR"], "Kq1"),
    "after Esc": (["K", ESC, "6", ESC, *"1G!", RIGHT, ENTER], ["CEDR"], None),
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("served")) as server:
        yield server


async def blocks_left_by(keys, gap, desk, served):
    """On a busy machine a console can be stale for a moment, and rightly refuse. Then it is tried again."""
    for _ in range(5):
        start = len(desk.received)
        for chunk in keys if gap else ["".join(keys)]:
            desk.type(chunk)
            await asyncio.sleep(gap or 0)

        async def settled(start=start):
            return await served.ask("blocks") or b"STALE" in desk.received[start:]

        await until(settled)
        if blocks := await served.ask("blocks"):
            return blocks
        await until(lambda: "STALE" not in desk.text)
        desk.type(f"{ESC}1g")
    raise AssertionError("the console was stale every time")


@pytest.mark.slow
async def test_every_sequence_at_every_speed(served):
    async with served.terminal("desk", size=(80, 24)) as desk:
        await desk.see("▸ALDR-Q1")
        for name, (keys, efids, reason) in SEQUENCES.items():
            for gap in GAPS:
                blocks = await blocks_left_by(keys, gap, desk, served)
                found = [(block.kind, *block.efids, block.set_by) for block in blocks]
                assert found == [("kill-switch", efid, "desk") for efid in efids], (name, gap)
                assert reason in (None, blocks[0].reason), (name, gap)
                for block in blocks:
                    await served.ask(block.command)
                desk.type("g")


async def test_a_terminal_without_unicode_gets_plain_signs(served):
    async with served.terminal("desk", env={"LANG": "de_DE.ISO-8859-1"}) as desk:
        await desk.see(">ALDR-Q1", "o offline", "+- Client applications -")
        desk.type("K")
        await desk.see("Kill Switch", "This cancels")
        assert desk.received.isascii()
