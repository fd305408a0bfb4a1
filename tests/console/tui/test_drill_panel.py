"""Drills in the console, on a real demo venue."""

import itertools

import pytest

from console.drills import library
from console.tui.views import drill_panel as panel
from mock_exchange.server.child import ExchangeProcess
from mock_exchange.server.demo import demo_text
from tests.support.operators import with_operators


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    config = tmp_path_factory.mktemp("demo") / "venue.toml"
    config.write_text(with_operators(demo_text()))
    with ExchangeProcess(config, demo=True) as exchange:
        yield exchange.folder


@pytest.fixture(autouse=True)
def _no_time_to_read(monkeypatch):
    monkeypatch.setattr(panel, "SECONDS_A_WORD", 0)


def narration(op):
    """The panel's words, which are to the right of the tables."""
    return " ".join(word for line in op.screen.splitlines()[4:-6] for word in line[100:138].split())


async def test_leaving_the_console_tidies_up(console_on, demo):
    async with console_on(demo, size=(80, 24)) as op:
        assert "Drill" not in op.screen
        await op.enter(":drill technical-disconnect")
        await op.see("Drill · technical-disconnect", "Put silence on ALDR-Q1", "ALDR-Q2")
        await op.enter(":drill kill-switch")
        await op.see("one drill at a time")
    async with console_on(demo) as op:
        assert op.selected[0] == "ALDR-Q1"
        assert op.table.cursor.row.fault is None


async def test_an_operator_stops_the_runaway_and_is_told_the_cost_and_whom_they_hit(console_on, demo):
    soon = {"culprit": "ELMQ-FIX1", "quiet_seconds": "2"}.items()
    seed = next(n for n in itertools.count() if soon <= dict(library.named("runaway", n).drawn).items())
    async with console_on(demo, operator="desk") as op:
        await op.enter(f":drill runaway --seed {seed}")
        await op.see(f"Seed {seed}", "for an operator to find it")
        assert "Client applications" in op.line("Drill · runaway")
        assert "ELMQ" not in narration(op)
        await op.see("desk told a client to misbehave")
        await op.enter(":kill DGWD --yes")
        await op.enter(":kill ELMQ --block --yes")
        await op.see("✔ passed")
        for told in (
            "desk stopped ELMQ-FIX1 after",
            "Innocent, and hit: Dogwood Brokerage (kill, lost 0 quotes and",
            "Left the block",
            f"add --seed {seed}",
        ):
            assert told in narration(op)
        await op.enter(":unblock ELMQ --yes")
        await op.see("0 blocks")
        await op.press("X")
        assert "Drill ·" not in op.screen


async def test_stopping_a_drill_lifts_its_block(console_on, demo):
    async with console_on(demo) as op:
        await op.press("ctrl+p")
        await op.enter("drill: kill-switch")
        await op.see("1 block", "expect ALDR-Q2 state = live")
        await op.press("X")
        await op.see("0 blocks")


@pytest.mark.parametrize("who", [{"operator": "alder"}, {"operator": "watcher"}, {"read_only": True}])
async def test_only_the_desk_is_offered_drills(console_on, demo, who):
    async with console_on(demo, **who) as op:
        assert "tour" not in op.screen
        await op.press("T")
        await op.enter(":drill tour")
        await op.see("unknown command drill")
        assert "Drill ·" not in op.screen


async def test_it_never_reads_a_file(console_on, demo, tmp_path):
    (tmp_path / "mine.drill").write_text("say a secret")
    async with console_on(demo, remote=True) as op:
        await op.enter(f":drill {tmp_path / 'mine.drill'}")
        await op.see("unknown drill")
        assert "a secret" not in op.screen


async def test_another_venue_offers_none(console):
    async with console() as op:
        assert not {"tour", "drill"} & {action.name for action in op.desk.keymap.offered()}
