"""Drills in the console, on a real demo venue."""

import itertools

import pytest

from console.drills import library
from console.tui.app import PitwatchApp
from console.tui.views import drill_panel as panel
from mock_exchange.server.child import ExchangeProcess
from mock_exchange.server.demo import demo_text
from tests.console.conftest import CountingClient, Operator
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
        await op.see("RUNAWAY")
        assert "told a client" not in op.screen
        await op.enter(":kill DGWD --yes")
        await op.enter(":kill ELMQ --block --yes")
        await op.see("✖ failed", "read the debrief")
        for told in (
            "desk stopped ELMQ-FIX1 after",
            "desk hit Dogwood Brokerage needlessly, with kill.",
            "Left the block",
            f"add --seed {seed}",
        ):
            assert told in narration(op)
        await op.press("Z")
        await op.see("Debrief: runaway failed", "lost with prompt action")
        await op.press("end")
        await op.see("Unseen: ELMQ-FIX1 runs away")
        await op.press("escape")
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


async def test_a_remote_console_never_reads_a_file(console_on, demo, tmp_path):
    (tmp_path / "mine.drill").write_text("say a secret")
    async with console_on(demo, remote=True) as op:
        await op.enter(f":drill {tmp_path / 'mine.drill'}")
        await op.see("unknown drill")
        assert "a secret" not in op.screen


async def test_another_venue_offers_none(console):
    async with console() as op:
        assert not {"tour", "drill"} & {action.name for action in op.main_screen.keymap.offered()}


@pytest.fixture
def shared(market):
    """The small venue, passed off as a demo."""
    market.source.simulated = {"ALDR-Q1"}
    return market


async def test_a_trainee_hears_a_file_that_the_desk_has_loaded_and_answers_it(console_on, shared, tmp_path):
    (tmp_path / "my own.drill").write_text(
        "lesson Ask why.\nfault ALDR-Q1 delay 7\nsay Good morning.\ncall Birch: Let us in.\n"
        "reply yes: At once.\nreply no: Why?\nexpect answer no --within 60"
    )
    seat = CountingClient(tmp_path, console=True, trainee="ada")
    async with shared.serving(tmp_path), PitwatchApp(seat).run_test(size=(80, 24)) as pilot:
        ada = Operator(pilot, seat)
        await ada.see("ALDR-Q1")
        async with console_on(tmp_path) as desk:
            await desk.enter(f':run "{tmp_path}/my own.drill"')
            await desk.see("Also on this venue: ada", "It will run: fault ALDR-Q1 delay 7")
            await desk.press("enter")
            assert shared.events("fault") == []
            await desk.enter(f':run "{tmp_path}/my own.drill"')
            await desk.press("1", "enter")
            await desk.see("~delay")
            await ada.see("Drill · my own · by desk", "Good morning.", "answer the telephone")
            assert "delay" not in ada.screen
            await ada.click("answer the telephone")
            await ada.click("At once.")
            await ada.see("✖ failed")
            await ada.press("Z")
            await ada.see("Debrief: my own failed", 'ada told Birch: "At once."')


async def test_the_tour_offers_to_put_right_what_would_stop_it(console_on, demo):
    async with console_on(demo) as op:
        await op.enter(":kill ALDR --block --yes")
        await op.press("T")
        await op.see("Start tour?", "ALDR is blocked", "Put that right")
        await op.press("1", "enter")
        await op.see("0 blocks", "each row is a trading program")
