"""Nobody lifts what is not theirs, and a preview tells the whole truth."""

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.engine.events import Blocked
from mock_exchange.engine.records.blocks import Actor, Block
from mock_exchange.engine.records.orders import Scope
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG))


@pytest.mark.parametrize(("stop", "lift"), [("block", verbs.Unblock), ("engage", verbs.Reset)])
def test_a_confirmation_lifts_only_what_its_preview_showed(venue, stop, lift):
    venue.run(f"{stop} ALDR --reason first")
    preview = venue.ask(lift(efid="ALDR", dry_run=True))
    assert [(row.set_by, row.reason) for row in preview.blocks] == [("desk", "first")]
    venue.run(f"{stop} ALDR --reason 'do not lift'")
    assert venue.ask(lift(efid="ALDR").limited_to(preview)).lifted == 1
    venue.restart()
    assert [row.reason for row in venue.run("blocks")] == ["do not lift"]


def test_a_reset_whose_preview_showed_no_trip_clears_none(venue):
    preview = venue.run("reset ALDR --dry-run")
    venue.run("engage ALDR")
    assert venue.ask(verbs.Reset(efid="ALDR").limited_to(preview)).lifted == 0


def test_a_block_that_was_lifted_and_set_again_is_not_the_one_that_was_shown(venue):
    (shown,) = venue.run("block ALDR").blocks
    venue.run("unblock ALDR")
    venue.advance(1)
    venue.run("block ALDR")
    with pytest.raises(Refused, match=f"nothing was lifted: ALDR has no block {shown.id}"):
        venue.run(f"unblock ALDR --id {shown.id}")


def test_naming_the_desks_block_beside_its_own_gets_a_firm_nothing(venue):
    ids = [venue.run("block ALDR", operator).blocks[0].id for operator in ("alder", "desk")]
    with pytest.raises(Refused, match="only the Trade Desk"):
        venue.run(f"unblock ALDR --id {','.join(ids)}", "alder")
    assert len(venue.run("blocks")) == 2


@pytest.mark.parametrize("stored_as", ["format 1", "format 2"])
def test_only_the_desk_resets_what_the_desk_engaged(venue, alder, stored_as):
    if stored_as == "format 1":
        block = Block("risk-monitor", Scope("Alder Markets", ("ALDR",)), "why", 0, True, Actor("x", "desk"))
        venue.exchange.engine.emit(Blocked(block))
    else:
        venue.run("engage ALDR")
    alder.order("o", reset="efid")
    assert alder.news() == [("rejected", "o", "risk-monitor")]
    with pytest.raises(Refused, match="only the Trade Desk"):
        venue.run("reset ALDR", "alder")
    assert [row.lifted_by for row in venue.run("blocks")] == ["only the Trade Desk"]
    assert venue.run("reset ALDR").lifted == 1


@pytest.mark.parametrize(("stop", "lift"), [("kill --block", "unblock"), ("engage", "reset")])
def test_a_whole_firm_is_stopped_in_one_event_and_lifted_together_or_by_efid(venue, alder, birch, stop, lift):
    for efid in ("ALDR", "ALDX"):
        alder.order(efid, efid=efid)
    birch.order("other")
    assert "of Alder Markets, under ALDR, ALDX" in venue.run(f"{stop} --firm 'alder markets'").text
    (kill,) = venue.events("kill")
    assert (kill.facts["orders"], venue.resting()) == (2, ["other"])
    assert venue.run(f"{lift} --firm 'Alder Markets' --dry-run").lifted == 2
    venue.run(f"{lift} ALDX")
    assert [row.scope for row in venue.run("blocks")] == ["ALDR"]


@pytest.mark.parametrize("verb", ["kill", "engage", "block"])
def test_a_preview_says_what_the_firm_keeps_under_its_other_efids(venue, alder, verb):
    alder.order("o", efid="ALDX")
    preview = venue.run(f"{verb} ALDR --dry-run")
    assert (preview.kept, preview.kept_elsewhere) == (0, 1)
    assert preview.clients == ["ALDR-Q1", "ALDR-Q2", "ALDR-OLD", "ALDR-FIX1"]
    assert "can still trade as ALDX, with 1 resting" in preview.text
    assert f"`{verb} --firm 'Alder Markets'`" in preview.text


@pytest.mark.parametrize(
    ("target", "warned"), [("CEDR", True), ("CEDR --only orders", False), ("BRCH", False)]
)
def test_a_blocks_preview_says_that_quotes_will_go(venue, target, warned):
    assert ("its quotes will soon go" in venue.run(f"block {target} --dry-run").text) == warned


def test_a_client_that_is_still_flooding_is_pointed_out(venue):
    peer = venue.cmi("BRCH-C1")
    venue.run("kill BRCH --block")
    for number in range(30):
        peer.order(str(number))
        venue.advance(0.1)
    assert "BRCH-C1 is still sending 10 messages a second" in venue.run("unblock BRCH --dry-run").text
    venue.advance(3)
    assert "still sending" not in venue.run("unblock BRCH --dry-run").text
