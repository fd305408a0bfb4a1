"""The steps of an exercise, and its debrief, on a supplied clock. `make exercises` plays the bundled ones."""

import asyncio

import pytest

from console.drills import hits, leftovers, library, narrator, reader, runner, stopping
from console.drills.record import Record
from console.drills.steps import Ring
from console.drills.supervision import Supervision
from console.output import debrief as debriefs
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from tests.support.exercises import DEBRIEF
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue

TRAINEE = '[[operators]]\nname = "ada"\nrole = "trainee"\n'
CALL = "call Birch: Kill Cedar.\nreply yes: At once.\nreply no: Why?\n"


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG) + TRAINEE)


@pytest.fixture
async def play(venue, tmp_path, monkeypatch):
    monkeypatch.setattr(narrator, "SCORE_EVERY_SECONDS", 0.01)
    monkeypatch.setattr(stopping, "STOPPED_FOR_SECONDS", 0)

    async def playing(text, *, hears=lambda note: None, answer=None, attended=True, operator=None):
        async def answering():
            while not venue.run("exercise", "ada").call:
                await asyncio.sleep(0.001)
            venue.run(f"answer {answer}", "ada")

        record, phone = Record("x", hears), asyncio.create_task(answering() if answer else asyncio.sleep(0))
        async with ControlClient(tmp_path, operator=operator) as control:
            await runner.run(reader.parse(text, "x"), control, record, attended=attended)
        phone.cancel()
        return record

    async with venue.serving(tmp_path):
        yield playing


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("call Birch", "line 1: write `call CALLER: TEXT`"),
        ("call Birch: Hello\nsay x", "line 1: a call needs a `reply`"),
        ("call Birch: Hello", "line 1: a call needs a `reply`"),
        ("say x\nreply a: b", "line 2: a reply comes straight after"),
        (f"{CALL}reply two words: b", "KEY is one word"),
        (f"{CALL}reply YES: again", "the key yes is taken"),
        (f"{CALL}reply none: b", "a call that nobody answers"),
        (CALL + "".join(f"reply r{n}: b\n" for n in range(8)), "line 11: a call may have 9 replies"),
        (f"{CALL}expect answer yse --within 1", "unknown reply yse"),
        (f"{CALL}expect answer none --within 1", "unknown reply none"),
        (f"{CALL}expect answer yes", "--within SECONDS"),
        (f"{CALL}if answer = maybe\nend", "unknown reply maybe"),
        ("expect answer yes --within 1", "no `call` before this"),
        ("draw r from a b\nif r = c\nend", "r is never drawn as c"),
        ("draw r from 1 to 5\nif r = 6\nend", "r is never drawn as 6"),
        ("draw round from a\nif rond = a\nend", "did you mean round?"),
        ("draw r from a b\nif r = a\nsay x", "line 2: this `if` has no `end`"),
        ("draw r from a b\nif r = a\nelse\nelse\nend", "line 4: this `else` has no `if`"),
        ("draw r from a b\nif r = a\nelse if r = b\nend", "stands alone"),
        ("draw r from a b\nif r = a\ndraw s from c\nend", "cannot stand inside"),
        ("draw r from a b\nif r = a\nwait soon\nend", "line 3: wait takes seconds"),
        ("end", "this `end` has no `if`"),
        ("if", "write `if NAME"),
        ("if operator stops ALDR-Q1 --within 1\nend", "looks at a client"),
        ("say x\notherwise y", "straight after an `expect`"),
        ("lesson", "lesson needs some text"),
        ("draw a,b from 1,2 3", "3 needs 2 values"),
        ("draw a,b from 1 to 3", "needs 2 values"),
        ("draw a,a from 1,2", "a has been drawn already"),
    ],
)
def test_a_bad_line_is_named_whatever_the_seed(text, complaint):
    for seed in range(3):
        with pytest.raises(BadInput) as raised:
            reader.parse(text, "x", seed=seed)
        assert complaint in str(raised.value)


def test_values_are_drawn_together_and_the_right_reply_moves():
    drills = [reader.parse(f"draw a,b from 1,x 2,y\n{CALL}", "x", seed=seed) for seed in range(20)]
    assert {drill.drawn for drill in drills} == {(("a", "1"), ("b", "x")), (("a", "2"), ("b", "y"))}
    rings = [step.instruction for drill in drills for step in drill.steps]
    assert {ring.replies[0][0] for ring in rings if isinstance(ring, Ring)} == {"yes", "no"}


async def test_branches_nest_and_follow_draws_and_the_venue(play):
    record = await play("""
        draw r from a
        if r != a
            if ALDR-Q1 quotes = 0
                say no
            else
                say nor this
            end
        else
            if ALDR-Q1 quotes > 0
                say not quoting
            else
                say yes
            end
        end
    """)
    assert ([note.text for note in record.notes if note.kind == "say"], record.passed) == (["yes"], True)


CALLED = f"""
lesson Ask why.
truth Cedar is healthy.
fault ALDR-Q1 silence --for 9
{CALL}
expect answer no --within WITHIN
otherwise Ask first.
if answer = yes
    kill CEDR
end
say Goodbye.
"""


async def test_a_wrong_answer_has_its_consequence_and_that_is_laid_at_the_trainees_door(venue, play):
    venue.cmi("CEDR-Q1").quote("q")
    record = await play(CALLED.replace("WITHIN", "30"), answer=1)
    debrief = venue.run("debrief", "ada")
    assert (debrief, debrief.passed, venue.row("CEDR-Q1").quotes) == (record.debrief, False, 0)
    assert debrief.mistakes == (
        'ada told Birch: "At once." Ask first.',
        "ada hit Cedar Options needlessly, with kill.",
    )
    assert debrief.result == "ada answered the telephone; killed CEDR."
    assert [(hit.by, hit.quotes) for hit in debrief.needless] == [("ada", 2)]
    assert sorted(moment.kind for moment in debrief.timeline) == ["act", "act", "call", "cause", "mistake"]
    heard = venue.run("exercise", "ada")
    assert (heard.state, heard.lines[-1]) == ("failed", "Goodbye.")
    assert not any(word in repr([record.notes, heard.lines]) for word in ("silence", "expect", "line "))


@pytest.mark.parametrize(
    ("within", "how", "mistakes", "operators"),
    [
        ("30", {"answer": 2}, (), ("ada",)),
        ("30", {"attended": False}, (), ("A stand-in",)),
        ("0.01", {}, ("Nobody answered Birch. Ask first.",), ()),
    ],
)
async def test_the_right_answer_passes_and_none_does_not(venue, play, within, how, mistakes, operators):
    debrief = (await play(CALLED.replace("WITHIN", within), **how)).debrief
    assert (debrief.passed, debrief.mistakes, debrief.operators) == (not mistakes, mistakes, operators)
    with pytest.raises(Refused, match="not ringing"):
        venue.run("answer 1", "ada")


async def test_the_result_says_who_hit_the_innocent_and_who_stopped_the_culprit(venue, play):
    venue.cmi("BRCH-C1"), venue.cmi("CEDR-Q1").quote("q")

    def two_operators(note):
        if note.kind == "waiting":
            venue.run("kill CEDR", "ada")
            venue.advance(2)
            venue.run("block BRCH", "desk")

    record = await play("lesson Look.\nexpect operator stops BRCH-C1 --within 30", hears=two_operators)
    assert not record.passed
    assert record.debrief.result == "desk stopped BRCH-C1 after 2.0 s. ada killed CEDR. desk blocked BRCH."
    assert "Cedar Options (kill by ada, lost 2 quotes and 0 orders)" in record.checks[0].evidence


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("expect operator stops BRCH-C1 --within 0.01", "Nobody stopped BRCH-C1 in 0.01 s."),
        ("expect BRCH-C1 state = live", "The exercise could not go on"),
    ],
)
async def test_a_failure_is_a_sentence_and_the_lesson_is_still_given(play, line, told):
    record = await play(f"{line}\nlesson Look.")
    assert record.notes[-1].text.startswith(f"Result: {told}")
    assert (record.debrief.lesson, "expect" in repr(record.notes).replace("expects", "")) == (
        ("Look.",),
        False,
    )


async def test_the_loss_is_set_beside_what_prompt_action_would_have_left(venue, play):
    maker, taker = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    maker.quote("q", size=100)
    venue.run("limit BRCH volume 5 --window 1")

    async def trouble():
        for name, quantity in (("a", 5), ("b", 20)):
            before = venue.run("exercise").loss
            taker.order(name, price="4.30", quantity=quantity)
            venue.advance(2)
            while venue.run("exercise").loss == before:
                await asyncio.sleep(0.001)
            venue.run("reset BRCH", "ada")
        venue.run("ack all", "ada")

    tasks = []
    text = "lesson Look.\nsay Go.\nexpect event ack --within 30"
    record = await play(text, hears=lambda note: tasks or tasks.append(asyncio.create_task(trouble())))
    assert (record.debrief.loss, record.debrief.prompt_loss) == (250, 50)


async def test_stopping_a_drill_tells_everyone_so(venue, play):
    task = asyncio.create_task(play(f"{CALL}expect answer no --within 30"))
    for state in ("running", "stopped"):
        while (view := venue.run("exercise", "alder")).state != state or bool(view.call) != (
            state == "running"
        ):
            await asyncio.sleep(0.001)
        task.cancel()


@pytest.fixture
async def supervised(venue, play, tmp_path):
    """An exercise whose telephone is ringing, its supervision, and the task that runs it."""
    supervision, drill = Supervision(), reader.parse(f"{CALL}expect answer no --within 30\nlesson Ask.", "x")
    venue.cmi("ALDR-Q1").quote("q")
    conducting = asyncio.create_task(runner.conduct(drill, tmp_path, supervision))
    while not venue.run("exercise", "ada").call:
        await asyncio.sleep(0.001)
    return supervision, conducting


async def test_an_exercise_that_is_called_off_keeps_its_mistakes_and_gives_its_lesson(venue, supervised):
    supervision, conducting = supervised
    venue.run("kill ALDR", "ada")
    supervision.call_off()
    supervision.call_off()
    await conducting
    heard = venue.run("exercise", "ada")
    assert (heard.state, heard.call, heard.debrief.passed) == ("stopped", None, False)
    assert heard.debrief.lesson == ("Ask.",)
    assert heard.debrief.mistakes == (
        "The exercise was not finished when the instructor stopped it.",
        "ada hit Alder Markets needlessly, with kill.",
    )


async def test_neither_an_instructors_fault_nor_dealing_with_it_is_a_mistake(venue, supervised, tmp_path):
    (supervision, conducting), fault = supervised, verbs.Fault(client="ALDR-Q1", kind="silence")
    async with ControlClient(tmp_path) as instructor:
        supervision.warrants += await hits.warrants_for(fault, instructor)
        await instructor.ask(fault)
    venue.run("logoff ALDR-Q1", "ada")
    venue.run("answer 2", "ada")
    debrief = (await conducting).debrief
    assert (debrief.passed, debrief.mistakes) == (True, ())
    assert any(each.kind == "cause" and "ALDR-Q1" in each.text for each in debrief.timeline)


@pytest.mark.parametrize(("operator", "text"), [("ada", "say Hello."), ("alder", "lesson Look.")])
async def test_a_trainee_runs_no_drill_and_a_firm_no_exercise(play, operator, text):
    with pytest.raises(Refused, match=r"may (not )?run"):
        await play(text, operator=operator)


async def test_what_an_earlier_round_left_is_put_right(venue, play, tmp_path):
    venue.cmi("ALDR-Q2").pipe.drop()
    for line in ("kill ALDR --block", "engage CEDR", "halt SPY", "fault ALDR-Q1 silence --for 600"):
        venue.run(line)
    drill = reader.parse("lesson Look.\nexpect ALDR-Q1 blocked = false fault = none", "x")
    async with ControlClient(tmp_path) as control:
        assert len(await leftovers.find(drill, control)) == 5
        assert (await runner.conduct(drill, tmp_path, Supervision())).passed
        assert await leftovers.find(drill, control) == []


def test_the_page_has_it_all_and_keeps_outside_text_as_text():
    page = debriefs.page(DEBRIEF)
    for part in (
        "$9,000",
        "$4,000",
        "leaves $7,000",
        "&lt;b&gt;Birch",
        "Old code wakes",
        "Stop the flow first",
    ):
        assert part in page


def test_on_a_narrow_screen_the_timeline_is_one_column():
    assert [line.split() for line, _ in debriefs.lines(DEBRIEF, 50)][-2:] == [
        ["1.0", "s", "Unseen:", "Old", "code", "wakes."],
        ["13.0", "s", "▸", "Ada", "killed", "it"],
    ]


def test_every_bundled_exercise_has_a_lesson_and_tells_the_truth():
    names = {"runaway", "bad-day", "lift-the-block", "rollback", "crossed-quotes", "server-down"}
    assert set(library.exercises()) == names
    assert all(library.named(name).tells_the_truth for name in names)
