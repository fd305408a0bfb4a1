"""Several operators at once."""

import pytest

from mock_exchange.basics.errors import Forbidden
from mock_exchange.control import dispatch, grammar
from mock_exchange.control.operator_session import OperatorSession
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue, finish


@pytest.fixture
def venue():
    venue = Venue(with_operators(CONFIG))
    venue.cmi("ALDR-Q1").attentive = True
    return venue


def console(venue, user, operator=None):
    session = OperatorSession(venue.source, user, operator, console=True)
    venue.source.connected.append(session)
    return lambda line: finish(dispatch.ask(session, grammar.parse(grammar.split(line)).verb))


def others(outcome):
    return [(each.operator, each.command, bool(each.done)) for each in outcome.others]


@pytest.mark.parametrize(
    ("theirs", "mine", "meet"),
    [
        ("kill ALDR --block", "kill aldr", True),
        ("kill --firm 'Alder Markets'", "block ALDX", True),
        ("logoff ALDR-Q1", "kill ALDR", True),
        ("halt SPY", "halt spy", True),
        ("end-day", "end-day", True),
        ("kill ALDR", "kill ALDX", False),
        ("fault ALDR-Q2 silence --for 5", "logoff ALDR-Q1", False),
        ("kill BRCH --underlying SPY", "kill ALDR --underlying SPY", False),
    ],
)
def test_a_preview_names_another_open_on_the_same_target(venue, theirs, mine, meet):
    console(venue, "night")(f"{theirs} --dry-run")
    assert others(console(venue, "day")(f"{mine} --dry-run")) == [("night", theirs, False)] * meet


def test_an_open_dialog_becomes_a_deed_and_is_then_forgotten(venue):
    day, night = console(venue, "day"), console(venue, "night")
    night("kill ALDR --block --dry-run")
    assert [(each.name, each.dialog) for each in day("status").present] == [
        ("day", None),
        ("night", "kill ALDR --block"),
    ]
    night("kill ALDR --block --reason private")
    assert others(day("kill ALDR --block --dry-run")) == [("night", "kill ALDR --block", True)]
    venue.advance(3)
    assert others(night("unblock ALDR --dry-run")) == []  # its own deed, and a dialog that has closed
    venue.advance(58)
    assert others(day("kill ALDR --dry-run")) == []


def test_a_firm_is_not_told_what_the_desk_is_considering(venue):
    day, alder = console(venue, "day"), console(venue, "", "alder")
    day("kill ALDR --dry-run")
    assert others(alder("block ALDR --dry-run")) == []
    assert alder("status").present[1].dialog is None
    day("kill ALDR")
    assert others(alder("block ALDR --dry-run")) == [("day", "kill ALDR", True)]


def test_an_exercise_is_not_given_away(venue):
    venue.source.simulated, venue.source.tell_simulation = {"ALDR-Q1"}, lambda line: None
    console(venue, "teacher")("misbehave ALDR-Q1 runaway --secretly")
    assert others(console(venue, "day")("kill ALDR --dry-run")) == []


@pytest.mark.parametrize("line", ["unblock ALDR", "kill CEDR", "end-day"])
def test_a_refused_preview_is_no_attempt(venue, line):
    venue.run("block ALDR")
    for options, recorded in (("--dry-run", 0), ("", 1)):
        with pytest.raises(Forbidden):
            venue.run(f"{line} {options}", "alder")
        assert len(venue.events("refused")) == recorded
