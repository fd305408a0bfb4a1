import pytest

from tests.support.peers import CALL
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def peer(venue):
    return venue.cmi("ALDR-Q1")


def test_a_prevented_self_trade_is_reported_and_can_be_resent(peer):
    peer.quote("q", prevent_match="dF")
    peer.order("o", price="4.30", quantity=4, prevent_match="dF")
    *_, restated, cancelled = peer.read()
    assert [restated[key] for key in ("type", "id", "quantity", "open")] == ["restated", "q", 10, 6]
    assert cancelled["reason"].startswith("self-trade: ")
    peer.send("resend", last_seq=restated["seq"] - 1)
    assert peer.next() == restated | {"resent": True}


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"post_only": True}, "post-only"),
        ({"tif": "ioc", "quantity": 20, "min_quantity": 11}, "min-quantity"),
        ({"prevent_match": "XX"}, "bad-instruction"),
        ({"group": 0}, "bad-instruction"),
        ({"reset": "custom-group"}, "bad-instruction"),
    ],
)
def test_an_orders_instructions_are_honoured_or_refused(venue, peer, terms, code):
    venue.cmi("CEDR-Q1").quote("q")
    peer.order("o", price="4.30", **terms)
    assert (peer.news()[-1][2], venue.trades()) == (code, [])


def test_a_quote_with_a_bad_instruction_cancels_the_one_that_it_was_to_replace(venue, peer):
    peer.quote("q")
    peer.quote("q2", group="many")
    assert venue.resting() == []


def test_a_replace_keeps_the_instructions_that_it_leaves_out(venue, peer):
    venue.cmi("CEDR-Q1").quote("q")
    peer.order("o", post_only=True)
    peer.send("replace", id="r", order="o", group=7, tif="gtd", expires="2027-03-02")
    peer.send("replace", id="takes", order="r", price="4.30")
    assert peer.news()[-1] == ("rejected", "takes", "post-only")
    venue.run("end-day")
    assert venue.resting() == ["r"]
    venue.run("kill ALDR --group 7")
    assert venue.resting() == []


@pytest.mark.parametrize("fault", [{"price": "free"}, {"expires": "2027-03-02"}, {"colour": "red"}])
def test_a_replace_may_ask_for_the_order_to_be_cancelled_if_it_fails(venue, peer, fault):
    peer.order("o")
    peer.send("replace", id="r", order="o", cancel_on_reject=True, **fault)
    assert peer.news()[-1] == ("cancelled", "o", "cancel-on-reject")


def test_a_firm_kills_and_locks_out_a_group_and_lifts_that_itself(venue, peer):
    peer.send("quotes", id="q", group=1, quotes=[{"series": CALL, "bid": 1, "bid_size": 1}])
    peer.order("other", group=2)
    peer.send("kill", id="k", group=[1, 3], block="lockout")
    peer.order("refused", group=1)
    assert peer.news()[-1] == ("rejected", "refused", "lockout")
    peer.order("again", group=1, reset="custom-group")
    assert venue.resting() == ["again", "other"]
    assert [block.scope for block in venue.run("blocks")] == ["ALDR (group 3)"]


def test_a_gtd_date_lasts_until_the_close_of_that_date():
    venue = Venue(CONFIG.replace("[venue]", '[venue]\nday_ends = "20:30 America/New_York"'))
    peer = venue.cmi("BRCH-C1")
    peer.order("o", tif="gtd", expires="2027-03-01")
    peer.log_out()
    venue.advance(11 * 3_600 - 1)
    assert venue.resting() == ["o"]
    venue.advance(1)
    assert venue.resting() == []
