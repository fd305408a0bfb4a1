from datetime import datetime

from console.classroom import scores
from console.classroom.messages import Result, Round
from mock_exchange.control.answers.exercises import Debrief

FIRST, SECOND = Round(1, "runaway", 7), Round(2, "rollback", 8)


def result(round_, seat, name, *, passed=True, loss=0, prompt_loss=0, mistakes=(), thrown=()):
    debrief = Debrief(
        name=round_.exercise,
        summary="",
        seed=round_.seed,
        passed=passed,
        result=f"{name} stopped it.",
        seconds=30,
        operators=(name,),
        stopped_after=4.0,
        loss=loss,
        recovered=0,
        prompt_loss=prompt_loss,
        prompt_seconds=5,
        mistakes=mistakes,
        needless=(),
        timeline=(),
        lesson=("Block as well as kill.",),
    )
    return Result(round_, seat, name, debrief, True, thrown)


RESULTS = [
    result(FIRST, 4, "Di", loss=700, prompt_loss=600),
    result(FIRST, 2, "Bo", loss=1, mistakes=("hit Cedar",)),
    result(FIRST, 1, "Ada", loss=9_000, thrown=("fault <b> drop",)),
    result(FIRST, 3, "Cy", loss=100),
    result(FIRST, 5, "Ed", passed=False),
    result(SECOND, 1, "Ada", loss=500),
    Result(SECOND, 2, "Bo", None, False, ()),
]


def test_passes_count_first_then_mistakes_then_avoidable_loss_and_equals_share_a_place():
    assert [row[:5] for row in scores.scoreboard(RESULTS).rows] == [
        ("1", "Ada", "2 of 2", "0", "$9,500"),
        ("2", "Cy", "1 of 1", "0", "$100"),
        ("2", "Di", "1 of 1", "0", "$700"),
        ("4", "Bo", "1 of 2", "1", "$1"),
        ("5", "Ed", "0 of 1", "0", "$0"),
    ]


def test_the_avoidable_loss_stands_beside_the_whole_loss():
    table = scores.scoreboard(RESULTS)
    assert {row[1]: row[4:] for row in table.rows}["Di"] == ("$700", "$600", "$100")


def test_the_page_has_every_debrief_and_keeps_outside_text_as_text():
    page = scores.page(RESULTS, 7, datetime(2027, 3, 1))
    assert page.count("<summary>") == 6
    assert page.index("Round 1: runaway") < page.index("Ed: failed") < page.index("Round 2: rollback")
    assert "not finished" in page
    assert "fault &lt;b&gt; drop" in page
