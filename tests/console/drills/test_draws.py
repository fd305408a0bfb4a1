"""What an exercise leaves to chance, and the steps that are only for a person or a screen."""

import pytest

from console.drills import library, reader, runner
from console.drills.record import Record
from console.drills.steps import Pause, Say
from mock_exchange.basics.errors import BadInput
from mock_exchange.control.client import ControlClient
from tests.support.venue import Venue

TEXT = (
    "draw who from ALDR-Q1 BRCH-C1  # either\nDraw When from 2 to 900\npause $when\nsay $WHO owes $5, $whom"
)


def test_a_seed_repeats_its_draws_and_other_seeds_cover_the_choices():
    drill = reader.parse(TEXT, "x", seed=5)
    drawn = dict(drill.drawn)
    assert reader.parse(TEXT, "x", seed=5) == drill
    assert [step.instruction for step in drill.steps] == [
        Pause(int(drawn["when"])),
        Say(f"{drawn['who']} owes $5, $whom"),
    ]
    assert len({reader.parse(TEXT, "x").drawn for _ in range(20)}) > 1
    runs = [dict(library.named("runaway", seed).drawn) for seed in range(40)]
    assert [len({run[name] for run in runs}) >= 3 for name in ("culprit", "manner", "quiet_seconds")] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("draw", "write `draw NAME from"),
        ("draw x from", "write `draw NAME from"),
        ("draw x from 9 to 2", "the lower first"),
        ("draw x from 1 to 1e9", "two whole numbers"),
        ("draw 2x from a", "letters and underscores"),
        ("draw x from a\ndraw X from b", "line 2: x has been drawn already"),
        ("draw x from 1 2 3 4 5 6 7 soon\nwait $x", "line 2: wait takes seconds"),
        ("draw x from 1 to 86401\npause $x", "line 2: pause takes seconds"),
        ("view riks", "did you mean risk?"),
        ("press entre", "unknown key entre"),
        ("press", "write `press KEY...`"),
        ("select", "write `select CLIENT`"),
        ("stand-in clients", "clients only looks"),
    ],
)
def test_a_bad_line_is_named_whatever_the_seed(text, complaint):
    for seed in range(3):
        with pytest.raises(BadInput) as raised:
            reader.parse(text, "x", seed=seed)
        assert complaint in str(raised.value)


@pytest.mark.parametrize("attended", [True, False])
async def test_nothing_drawn_is_told_until_the_end_and_a_stand_in_plays_only_for_nobody(tmp_path, attended):
    venue = Venue()
    venue.cmi("ALDR-Q1").quote("q")
    text = f"""
        draw who from ALDR-Q1
        view risk
        select $who
        press K enter
        expect $who quotes = 2
        pause {0 if attended else 600}
        stand-in kill ALDR --client $who
    """
    record = Record("x")
    async with venue.serving(tmp_path), ControlClient(tmp_path) as control:
        await runner.run(reader.parse(text, "x", seed=3), control, record, attended=attended)
    assert [note.text for note in record.notes] == [
        "Seed 3.",
        "Drawn: who ALDR-Q1. To repeat it, add --seed 3.",
    ]
    assert (record.count("pass"), venue.row("ALDR-Q1").quotes) == (1, 2 if attended else 0)
