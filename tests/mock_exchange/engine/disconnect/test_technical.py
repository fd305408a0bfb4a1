"""Rule 6.23C: what a technical disconnect cancels, and what it leaves."""

import pytest

from tests.support.venue import CONFIG, Venue

EVERYTHING = ["day", "gtc", "gtd", "q", "q"]


def post_one_of_each(peer):
    peer.quote("q")
    peer.order("day")
    peer.order("gtc", tif="gtc")
    peer.order("gtd", tif="gtd", expires="2027-06-01")
    peer.read()


def time_out(venue):
    venue.advance(90)


@pytest.fixture
def client(protocol):
    return "ALDR-FIX1" if protocol == "FIX" else "ALDR-Q1"


def test_without_the_opt_in_quotes_go_and_every_order_stays(venue, alder):
    post_one_of_each(alder)
    time_out(venue)
    assert venue.resting() == ["day", "gtc", "gtd"]
    assert venue.row(alder.client).state == "logged-off"


def test_with_the_opt_in_day_orders_go_too(venue, client):
    post_one_of_each(venue.client(client, cancel_day_orders=True))
    time_out(venue)
    assert venue.resting() == ["gtc", "gtd"]


@pytest.mark.parametrize(("at_logon", "left"), [(None, 2), (False, 3)])
def test_a_logon_overrides_the_configured_opt_in(client, at_logon, left):
    venue = Venue(CONFIG.replace(f'id = "{client}"', f'id = "{client}"\ncancel_day_orders = true'))
    post_one_of_each(venue.client(client, cancel_day_orders=at_logon))
    time_out(venue)
    assert len(venue.resting()) == left


@pytest.mark.parametrize(("opted_in", "left"), [(True, 2), (False, 3)])
def test_the_opt_in_can_be_changed_while_logged_on(venue, opted_in, left):
    peer = venue.cmi("ALDR-Q1", cancel_day_orders=not opted_in)
    post_one_of_each(peer)
    peer.send("settings", cancel_day_orders=opted_in)
    time_out(venue)
    assert len(venue.resting()) == left


def test_an_operator_can_overrule_what_a_client_chose_at_logon(venue, client):
    post_one_of_each(venue.client(client, cancel_day_orders=True))
    venue.run(f"set {client} cancel_day_orders false")
    time_out(venue)
    assert venue.resting() == ["day", "gtc", "gtd"]


def test_nothing_entered_through_another_client_is_touched(venue, client):
    sibling = venue.cmi("ALDR-Q2", cancel_day_orders=True)
    sibling.attentive = True
    post_one_of_each(sibling)
    post_one_of_each(venue.client(client, cancel_day_orders=True))
    time_out(venue)
    assert venue.resting("ALDR-Q2") == EVERYTHING
    assert sibling.read() == []


def test_a_broken_connection_triggers_the_mechanism_at_once(venue, client):
    peer = venue.client(client, cancel_day_orders=True)
    post_one_of_each(peer)
    peer.pipe.drop()
    assert venue.resting() == ["gtc", "gtd"]


def test_a_clean_logout_cancels_quotes_and_no_orders(venue, client):
    peer = venue.client(client, cancel_day_orders=True)
    post_one_of_each(peer)
    peer.log_out()
    assert venue.resting() == ["day", "gtc", "gtd"]
    assert venue.row(client).state == "offline"


def test_it_may_log_on_again_at_once_and_learns_what_happened(venue, alder):
    post_one_of_each(alder)
    alder.log_out()
    venue.cmi("ALDR-Q2").order("s", "sell")
    assert venue.client(alder.client).news() == [
        ("cancelled", "q", "technical-disconnect"),
        ("cancelled", "q", "technical-disconnect"),
        ("fill", "day", None),
    ]


@pytest.mark.parametrize(
    ("cause", "lose"),
    [
        ("timeout", lambda venue, peer: time_out(venue)),
        ("connection lost", lambda venue, peer: peer.pipe.drop()),
        ("logout", lambda venue, peer: peer.log_out()),
        ("operator", lambda venue, peer: venue.run(f"logoff {peer.client}")),
        (
            "slow reader",
            lambda venue, peer: (setattr(peer.pipe, "room", 0), peer.order("o"), venue.advance(5)),
        ),
        ("exchange restart", lambda venue, peer: venue.restart()),
    ],
)
def test_the_cause_is_recorded_and_quotes_always_go(venue, alder, cause, lose):
    alder.quote("q")
    lose(venue, alder)
    (logoff,) = venue.events("logoff")
    assert (logoff.facts["cause"], logoff.facts["quotes"]) == (cause, 2)
    assert venue.run("quotes") == []


def test_the_logoff_shows_what_traded_since_the_last_sign_of_life(venue):
    maker, taker = venue.cmi("ALDR-Q1", heartbeat="idle", n=3), venue.cmi("BRCH-C1")
    maker.quote("q")
    venue.advance(1)
    taker.order("while-alive", price="4.30", quantity=1)
    venue.advance(1)
    maker.send("heartbeat")
    venue.advance(1)
    taker.order("stale-1", price="4.30", quantity=2)
    taker.order("stale-2", "sell", price="4.10", quantity=3)
    venue.advance(2.5)
    (logoff,) = venue.events("logoff")
    figures = [
        logoff.facts[key] for key in ("stale_trades", "stale_contracts", "stale_notional", "silent_seconds")
    ]
    assert figures == [2, 5, "20.90", 3.5]
    assert "5 contracts ($2,090 of premium) traded after its last sign of life" in logoff.text
    timeline = [
        (f"{time:%S.%f}"[:4], text.split()[0]) for time, text in venue.run(f"event {logoff.seq}").timeline
    ]
    assert timeline == [
        ("02.0", "last"),
        ("03.0", "traded"),
        ("03.0", "traded"),
        ("05.0", "heartbeat"),
        ("05.5", "deadline"),
    ]


def test_an_operators_logoff_cancels_day_orders_too(venue, client):
    post_one_of_each(venue.client(client, cancel_day_orders=True))
    venue.run(f"logoff {client}")
    assert venue.resting() == ["gtc", "gtd"]
