"""Rule 6.14(c)(5)."""

import pytest

from tests.support.peers import PUT


@pytest.mark.parametrize(("setting", "resting"), [("on", ["other"]), ("off", ["o", "other"])])
@pytest.mark.parametrize("change", [{"price": "4.001"}, {"quantity": 0}])
def test_a_rejected_replace_cancels_the_order_that_it_named_if_enabled(
    venue, birch, setting, resting, change
):
    venue.run(f"set {birch.client} cancel_on_reject {setting}")
    birch.order("o")
    birch.order("other")
    birch.replace("o", "r", **change)
    assert venue.resting() == resting
    assert birch.news()[3:] == [("cancelled", "o", "cancel-on-reject")] * (setting == "on")


def test_so_does_a_replace_that_a_block_rejects(venue, birch):
    venue.run(f"set {birch.client} cancel_on_reject on")
    birch.order("o")
    venue.run("block BRCH")
    birch.replace("o", "r", price="4.01")
    assert birch.news()[1:] == [("rejected", "r", "blocked"), ("cancelled", "o", "cancel-on-reject")]


def test_so_does_a_rejected_cancel(venue):
    venue.run("set BRCH-C1 cancel_on_reject on")
    peer = venue.cmi("BRCH-C1")
    peer.order("o")
    peer.send("cancel", id="c", order="o", hurry=True)
    assert peer.news()[1:] == [("rejected", "c", "bad-message"), ("cancelled", "o", "cancel-on-reject")]


@pytest.mark.parametrize(("kind", "fields"), [("G", "44=four|"), ("G", "38=|"), ("F", "55=|")])
def test_so_does_a_change_that_fix_rejects_at_the_session_level(venue, kind, fields):
    venue.run("set BRCH-FIX1 cancel_on_reject on")
    peer = venue.fix("BRCH-FIX1")
    peer.order("o")
    peer.send(kind, f"11=r|41=o|{fields}")
    assert [message[35] for message in peer.read()] == ["8", "3", "8"]
    assert venue.resting() == []


def test_a_rejected_new_order_cancels_nothing(venue, birch):
    venue.run(f"set {birch.client} cancel_on_reject on")
    birch.order("o")
    birch.order("o")
    assert venue.resting() == ["o"]


@pytest.mark.parametrize(
    "update", [{"bid": "4.30", "ask": "4.30"}, {"bid": "four"}, {"size": -1}, {"size": ""}]
)
def test_a_rejected_quote_update_always_cancels_the_quote_it_was_to_replace(venue, alder, update):
    alder.quote("q")
    alder.quote("other", series=PUT)
    alder.quote("bad", **update)
    assert alder.news()[-2:] == [("cancelled", "q", "cancel-on-reject")] * 2
    assert venue.resting() == ["other", "other"]
