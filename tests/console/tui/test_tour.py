"""A drill that drives the screen, and its presenter."""

import asyncio

import pytest

from console.drills import library, reader, steps
from console.tui.actions import touring
from console.tui.views.navigator import Navigator
from mock_exchange.server.child import ExchangeProcess

SHORT = """
say First, a block.
block ALDR
select BRCH-FIX1
press K up up right enter
say Here is the dialog.
kill BRCH --block
say Done.
wait 600
"""


@pytest.fixture
def pace(monkeypatch):
    def setting(seconds_a_word):
        monkeypatch.setattr(touring, "SECONDS_A_WORD", seconds_a_word)
        monkeypatch.setattr(touring, "SECONDS_A_KEY", 0)

    return setting


def give(op, text):
    op.main_screen.drills.start(reader.parse(text, "tour"), op.main_screen.tour)


def kinds(market):
    return [event.kind for event in market.run("events") if event.operator]


async def test_a_presenter_steps_through_it_and_its_kill_goes_through_the_dialog(console, market, pace):
    pace(0)
    async with console(size=(80, 24)) as op:
        give(op, SHORT)
        await op.see("Done.", "2 blocks")
        assert [(e.efid, e.reason) for e in market.run("events --kind kill")] == [("BRCH", "drill: tour")]
        await op.press("x")
        await op.see("The console is yours", "0 blocks")

        give(op, SHORT.replace("block ALDR", "wait 0.05"))
        await asyncio.sleep(0)
        await op.app.keyboard.type(" ")
        await op.see("PAUSED")
        await op.settle()
        assert "Kill Switch" not in op.screen
        await op.press("right")
        await op.see("First, a block.", "Kill Switch", "[block]")
        assert ("PAUSED" in op.screen, kinds(market).count("kill")) == (True, 1)
        await op.press(" ")
        await op.see("Done.")
        assert kinds(market).count("kill") == 2


@pytest.mark.parametrize("keys", [["enter", "right", "enter"], ["q"], ["K"], ["escape"]])
async def test_any_key_hands_back_and_can_fire_nothing(console, market, pace, keys):
    pace(600)
    async with console(size=(80, 24)) as op:
        give(op, SHORT)
        await op.see("[block]", "First, a block.")
        await op.press("right")
        await op.see("Kill Switch", "Here is the dialog.", "drill: tour")
        op.hammer(*keys)
        await op.see("0 blocks")
        assert (op.app.screen, "TOUR" in op.screen) == (op.main_screen, False)
        assert kinds(market) == ["block", "unblock"]


async def test_a_dialog_that_would_do_something_else_is_not_confirmed(console, market, pace):
    pace(0)
    async with console() as op:
        give(op, "say Hello.\nselect ALDR-Q1\npress K\nkill BRCH")
        await op.see("The tour cannot go on")
        assert (op.app.screen, kinds(market)) == (op.main_screen, [])


async def test_the_tour_runs_to_its_report_with_no_test_line_and_tidies_up(console_on, pace, monkeypatch):
    pace(0)
    # Waiting for the market maker to log on again would take most of its time.
    tour = library.named(library.TOUR)
    slow = (
        "expect event logoff",
        "expect ALDR-Q1 quotes > 160",
        "expect event trip",
        "reset",
        "misbehave ELMQ-FIX1 sweep",
        *(
            "fault CAS-3",
            "expect incident server",
            "press a O",
            "logoff CAS-3",
            'close $incident --cause "CAS-3',
        ),
    )
    tour = tour._replace(steps=tuple(step for step in tour.steps if not step.text.startswith(slow)))
    monkeypatch.setattr(library, "named", lambda name, seed: tour)
    with ExchangeProcess(demo=True) as exchange:
        async with console_on(exchange.folder, size=(80, 24)) as op:
            assert "T 2-minute tour" in op.screen
            await op.press("T")
            await op.until(
                lambda: "expect" in op.screen or "The console is yours" in op.screen, pause=0.05, wake=False
            )
            await op.see("Incident report: ELMQ-FIX1 ran away", "to stop", "your own turn", "0 blocks")
            await op.press("escape")
            assert "q quit" in op.footer


def test_a_drill_can_name_every_view():
    assert {"alerts", *(name for name, view in Navigator(None).views.items() if view.key)} == set(steps.VIEWS)
