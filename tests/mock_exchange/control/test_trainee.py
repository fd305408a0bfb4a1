"""A trainee against every verb: the desk's powers, none of an instructor's, and no sight of a cause."""

import re

import msgspec
import pytest

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control import dispatch, grammar, verbs
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.journal.audit import KINDS
from tests.mock_exchange.control.test_roles import WHO_MAY, venue  # noqa: F401
from tests.support.exercises import DEBRIEF, RINGING
from tests.support.venue import finish

# Every verb is in one of these three. A new one fails the first test until it has been put in one.
STAGING = {
    "fault": ["fault ALDR-Q1 delay 50", "fault CEDR-Q1 silence", "fault YOUR-Q9 drop"],
    "misbehave": ["misbehave ALDR-Q1 runaway --manner wild"],
    "script": ["script ALDR-Q1 ack hold", "script ALDR-Q1 cancel reject", "script ALDR-Q1 any lose"],
    "fill": ["fill ALDR-Q1 mine --quantity 1"],
    "move": ["move SPY 2"],
    "release": ["release CEDR-Q1 --clear"],
}
CLOSED = {"scripts", "grant", "revoke", "reload", "probe", "observe", "settings", "narrate"}
CLOSED |= {"keys", "record-access", "untouched"}
_OPEN = """
    status incidents alerts servers handover firms clients client orders quotes market series chain book
    trades positions symbols blocks halts limits events event report own note close ack kill block unblock
    request-unblock engage reset cancel logoff ping set limit halt resume end-day reference errors review bust
    adjust exercise answer debrief operators messages order verdicts completions follow history playback
    next-day failover client-in-brief
"""
OPEN = set(_OPEN.split())
MORE = [
    *(
        grammar.parse(grammar.split(line)).verb
        for line in ("client CEDR-Q1", "messages CEDR-Q1", "report --full", "report --json")
    ),
    verbs.Events(kind=",".join(KINDS)),
    verbs.Events(since="1h"),
    verbs.Follow(events=verbs.Events(), after=0),
    verbs.Verdicts(of=verbs.Errors()),
    verbs.Completions(),
    verbs.Messages(client="ALDR-Q2"),
    verbs.Client(client="ALDR-Q2"),
    verbs.ClientInBrief(client="CEDR-Q1"),
    verbs.Order(client="ALDR-Q1", id="mine"),
    verbs.History(firm="Cedar Options"),
]
CAUSES = re.compile(
    r"teacher|unseen|misbehav|\bscript|swallow|the-void|'fault'|fault='|faults=\[F|held=[1-9]|fate='|simulated(?!=)",
    re.I,
)


def ask(session, verb):
    verb = grammar.parse(grammar.split(verb)).verb if isinstance(verb, str) else verb
    answer = finish(dispatch.ask(session, verb))
    return verb.read(answer) if isinstance(verb, verbs.Report) else answer


@pytest.fixture
def staged(venue):  # noqa: F811
    """The roles' venue, after an instructor has used every means of making trouble."""
    teacher = OperatorSession(venue.source, "teacher", console=True)
    venue.source.connected += [teacher, trainee := OperatorSession(venue.source, "Ada", trainee=True)]
    alder = venue.cmi("ALDR-Q2")
    for line in (line for lines in STAGING.values() for line in lines):
        for each in (line, line.replace("ALDR-Q1", "ALDR-Q2")) if line.startswith("script") else (line,):
            try:
                ask(teacher, f"{each} --reason unseen")
            except Refused:
                assert "YOUR-Q9" in each
    alder.quote("lost")
    alder.order("held")
    venue.cedar.order("into-the-void")
    alder.cancel("held")
    ask(teacher, "fault ALDR-Q1 drop --dry-run")
    return venue, teacher, trainee


def shown(answer):
    return repr(answer).replace("name='teacher', role='desk'", "").replace("['teacher']", "")  # being there


def test_every_verb_has_been_judged():
    assert sorted([*STAGING, *CLOSED, *OPEN]) == sorted(verbs.VERBS)
    assert {name for name, kind in verbs.VERBS.items() if kind.is_open_to("trainee")} == OPEN


def test_it_acts_as_the_desk_and_is_shown_no_cause(staged):
    venue, _, trainee = staged  # noqa: F811
    seq, lines = venue.state.seq, [line for line in WHO_MAY if line.split()[0] in OPEN]
    actions = [line for line in lines if issubclass(verbs.VERBS[line.split()[0]], verbs.Action)]
    for line in lines:
        assert not CAUSES.findall(shown(ask(trainee, line + " --dry-run" * (line in actions)))), line
    for line in actions:
        try:
            answer = ask(trainee, line)
        except Refused as refusal:  # an earlier line has left it nothing to do
            answer = refusal
        assert not isinstance(answer, Forbidden), line
        assert not CAUSES.findall(shown(answer)), line
    assert {event.operator for event in venue.run("events") if event.seq > seq} == {"Ada", None}
    for line in WHO_MAY.keys() - lines:
        with pytest.raises(Forbidden, match="the role trainee may not"):
            ask(trainee, line)


@pytest.mark.parametrize("wait", [0, 30])
def test_nor_by_any_other_way_of_asking_though_the_desk_is(staged, wait):
    venue, teacher, trainee = staged  # noqa: F811
    venue.advance(wait)
    questions = [*MORE, verbs.Status(), verbs.Clients(), verbs.Handover(), verbs.Alerts(all=True)]
    for verb in questions:
        assert not CAUSES.findall(shown(ask(trainee, verb))), verb
    for seq in range(venue.state.seq + 1):
        for verb in (verbs.Event(seq=seq), verbs.Report(event=seq))[: 1 + (seq % 16 == 0)]:
            try:
                assert not CAUSES.findall(shown(ask(trainee, verb))), verb
            except Refused:
                continue
    assert all(CAUSES.search(shown(ask(teacher, verb))) for verb in MORE[:7])


def test_it_lifts_what_only_the_desk_can_and_a_firm_cannot_lift_its_block(staged):
    venue, _, trainee = staged  # noqa: F811
    assert ask(trainee, "unblock CEDR").lifted == 1
    ask(trainee, "kill ALDR --block")
    with pytest.raises(Refused, match="Trade Desk"):
        venue.run("unblock ALDR", "alder")


def test_the_telephone_is_answered_once_and_on_the_record(staged):
    venue, teacher, trainee = staged  # noqa: F811
    view = ask(trainee, "exercise")
    assert (view.lines, view.call, view.step, view.mistakes) == (RINGING.lines, RINGING.call, "", ())
    assert ask(teacher, "exercise").mistakes == RINGING.mistakes
    with pytest.raises(BadInput, match="1 to 2, not 3"):
        ask(trainee, "answer 3")
    with pytest.raises(Refused, match="hung up"):
        ask(trainee, verbs.Answer(number=1, call=("second", 2)))
    edition = ask(trainee, "status").narration
    ask(trainee, "answer 2")
    assert ask(trainee, "status").narration > edition
    with pytest.raises(Refused, match="Ada has answered already"):
        ask(teacher, "answer 1")
    assert venue.ask(verbs.Narrate(progress=RINGING)).call.answered_by == "Ada"
    assert venue.events("answer")[0].text == "Ada told a trader: No."
    assert ask(trainee, "debrief") == DEBRIEF


def test_an_exercise_with_no_trainee_hides_causes_from_consoles_until_its_narrator_goes(venue):  # noqa: F811
    console, narrator = (OperatorSession(venue.source, "me", console=each) for each in (True, False))
    ask(narrator, "fault ALDR-Q1 silence")
    ask(narrator, verbs.Narrate(progress=msgspec.structs.replace(RINGING, run="mine"), is_exercise=True))
    assert [ask(each, "client ALDR-Q1").client.fault for each in (console, narrator)] == [None, "silence"]
    venue.source.narrations.forsake(narrator)
    assert ask(console, "client ALDR-Q1").client.fault == "silence"
