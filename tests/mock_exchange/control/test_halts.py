import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control import verbs
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG))


def halts(venue):
    return [(row.underlying, row.set_by, row.reason) for row in venue.run("halts", "alder")]


def test_halting_everything_keeps_an_earlier_halt_and_its_reason(venue):
    venue.run("halt AAPL --reason news")
    assert venue.run("halt --all --reason 'bad feed'").underlyings == ["SPY"]
    venue.restart()
    assert halts(venue) == [("AAPL", "desk", "news"), ("SPY", "desk", "bad feed")]
    with pytest.raises(Refused, match="already"):
        venue.run("halt --all")
    assert venue.run("resume --all").text == (
        "Resumed trading in AAPL, which desk halted (news); and in SPY, which desk halted (bad feed)."
    )
    peer = venue.cmi("BRCH-C1")
    peer.order("again")
    assert (halts(venue), venue.resting()) == ([], ["again"])


def test_a_confirmed_resume_leaves_a_halt_that_its_preview_did_not_name(venue):
    venue.run("halt SPY")
    confirmed = verbs.Resume(all=True).limited_to(venue.run("resume --all --dry-run"))
    venue.run("halt AAPL")
    venue.ask(confirmed)
    assert halts(venue) == [("AAPL", "desk", "")]


@pytest.mark.parametrize("line", ["halt", "resume", "halt SPY --all"])
def test_one_underlying_or_all_must_be_named(venue, line):
    with pytest.raises(BadInput, match="either an UNDERLYING or --all"):
        venue.run(line)
