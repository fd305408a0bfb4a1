"""Rule 6.14(c)(7)."""

import pytest

from tests.support.venue import CONFIG, Venue

WAYS_TO_LOSE_IT = {
    "silence": lambda venue, peer: venue.advance(10),
    "broken": lambda venue, peer: peer.pipe.drop(),
    "logout": lambda venue, peer: peer.log_out(),
}


def test_the_exchange_sets_the_interval_and_states_it_at_logon():
    venue = Venue(CONFIG.replace("port_heartbeat_seconds = 5", "port_heartbeat_seconds = 2"))
    assert venue.fix("CEDR-FIX1", n=30).ack[108] == "2"
    assert venue.cmi("CEDR-Q1", n=20).ack == {"type": "logon_ack", "n": 2, "x": 2}


def test_it_probes_after_one_silent_interval_and_logs_off_after_two(venue, cedar):
    venue.advance(5, ns=-1)
    assert cedar.read() == []
    venue.advance(ns=1)
    probe = cedar.one()
    assert probe.get(35) == "1" or probe["type"] == "heartbeat_request"
    venue.advance(5, ns=-1)
    assert cedar.read() == []
    venue.advance(ns=1)
    assert cedar.full_news() == [
        ("logout", None, "cancel-on-disconnect: nothing heard for two heartbeat intervals of 5 s")
    ]


def test_any_message_starts_the_two_intervals_again(venue, cedar):
    venue.advance(10, ns=-1)
    cedar.order("o")
    venue.advance(10, ns=-1)
    assert venue.resting() == ["o"]


@pytest.mark.parametrize("way", WAYS_TO_LOSE_IT)
@pytest.mark.parametrize(
    ("setting", "stays"), [("all", []), ("keep-gtc", ["M-gtc", "gtc", "gtd"]), ("off", ["day", "gtc", "gtd"])]
)
def test_what_each_setting_cancels(venue, cedar, setting, stays, way):
    venue.run(f"set {cedar.client} cancel_on_disconnect {setting}")
    cedar.quote("q")
    cedar.order("day")
    cedar.order("gtc", tif="gtc")
    cedar.order("gtd", tif="gtd", expires="2027-06-01")
    cedar.order("M-gtc", tif="gtc", capacity="M")
    cedar.order("N", capacity="N")
    assert venue.run(f"client {cedar.client}").would_cancel.endswith(f"; {len(stays)} would stay")
    WAYS_TO_LOSE_IT[way](venue, cedar)
    assert venue.resting() == stays
    assert venue.client(cedar.client).news()[-1] == ("cancelled", "N", "cancel-on-disconnect")


def test_what_arrives_after_the_deadline_never_reaches_the_book(venue, cedar):
    venue.run(f"fault {cedar.client} delay 11000")
    cedar.order("M", capacity="M")
    cedar.quote("q")
    venue.advance(30)
    assert venue.resting() == []


def test_nor_does_it_by_a_fix_resend(venue):
    venue.run("set CEDR-FIX1 cancel_on_disconnect off")
    first = venue.fix("CEDR-FIX1")
    venue.advance(10)
    abortive = venue.connect_fix("CEDR-FIX1", next_number=5)
    abortive.log_on(reset=False)
    abortive.pipe.drop()
    again = venue.connect_fix("CEDR-FIX1", next_number=6)
    again.log_on(reset=False)
    again.send("D", first.order_fields("M", capacity="M"), number=2, again=True)
    again.send("S", "117=q|55=SPY491217C00500000|132=1|134=1|", number=3, again=True)
    again.send("D", first.order_fields("C"), number=4, again=True)
    again.send("4", "123=Y|36=6|", number=5, again=True)
    again.order("fresh-M", capacity="M")
    assert venue.resting() == ["C", "fresh-M"]


def test_a_port_that_gives_no_instruction_loses_everything(venue, cedar):
    cedar.order("gtc", tif="gtc")
    assert venue.resting() == ["gtc"]
    cedar.pipe.drop()
    assert venue.resting() == []
