"""NextExpectedMsgSeqNum (789), in both directions."""

import pytest


def dropped(venue, version="FIX.4.4"):
    """It has read 1 and 2, and missed the cancels of its quote, 3 and 4."""
    peer = venue.fix("ALDR-FIX1", version)
    peer.quote("q")
    peer.pipe.drop()


def log_on(venue, next_expected, number=3, version="FIX.4.4"):
    peer = venue.connect_fix("ALDR-FIX1", version, number)
    peer.send("A", f"98=0|108=30|789={next_expected}|")
    return peer


def shown(peer):
    return [message.only(35, 34, 43, 36, 7, 789) for message in peer.read()]


@pytest.mark.parametrize(("version", "reply"), [("FIX.4.4", "35=A|34=5|789=4"), ("FIX.4.2", "35=A|34=5")])
def test_what_it_missed_comes_unasked_and_the_logon_is_gap_filled(venue, version, reply):
    dropped(venue, version)
    peer = log_on(venue, 3, version=version)
    peer.order("o")
    assert shown(peer) == [reply, "35=8|34=3|43=Y", "35=8|34=4|43=Y", "35=4|34=5|43=Y|36=6", "35=8|34=6"]


def test_nothing_is_resent_to_a_client_that_is_up_to_date(venue):
    dropped(venue)
    assert shown(log_on(venue, 5)) == ["35=A|34=5|789=4"]


def test_the_reply_has_it_only_if_the_logon_did(venue):
    assert 789 not in venue.fix("ALDR-FIX1").ack
    assert venue.fix("BRCH-FIX1", more="789=1|").ack[789] == "2"


@pytest.mark.parametrize(("value", "cause"), [(6, "must be from 1 to 5"), (0, "not 0"), ("x", "cannot be x")])
def test_a_number_that_we_never_sent_refuses_the_logon(venue, value, cause):
    dropped(venue)
    peer = log_on(venue, value)
    assert (cause in peer.one()[58], peer.pipe.closed) == (True, True)


def test_our_own_gap_is_left_for_the_client_to_fill_unasked(venue):
    dropped(venue)
    peer = log_on(venue, 5, number=4)
    assert shown(peer) == ["35=A|34=5|789=3"]
    peer.send("D", peer.order_fields("lost", tif="gtc"), number=3, again=True)
    peer.send("4", "123=Y|36=5|", number=4, again=True)
    peer.order("next")
    assert peer.news() == [("accepted", "lost", None), ("accepted", "next", None)]


def test_it_is_asked_for_after_all_if_the_client_does_not(venue):
    dropped(venue)
    peer = log_on(venue, 5, number=4)
    peer.send("0")
    assert len(peer.read()) == 1
    venue.advance(30)
    peer.send("0")
    assert "35=2|34=7|7=3" in shown(peer)


def test_on_4_2_whose_reply_cannot_carry_it_our_gap_is_asked_for_at_once(venue):
    dropped(venue, "FIX.4.2")
    assert shown(log_on(venue, 5, 4, "FIX.4.2")) == ["35=A|34=5", "35=2|34=6|7=3"]
