"""What was sent into a link that then died is rejected, whenever that loss would have cancelled it."""

import pytest

from tests.support.peers import PUT

SENT = ("quote", "day", "gtc")


def lose(venue, peer, how):
    if how == "timeout":
        venue.advance(15)
    elif how == "drop":
        peer.pipe.drop()
    else:
        venue.restart()


def resend(venue, old, **logon):
    """The three messages numbered 2 to 4 never arrived. Returns the reason code for each."""
    peer = venue.connect_fix(old.client, next_number=old.next_number + 3)
    peer.log_on(n=5, reset=False, **logon)
    peer.send("S", f"117=quote|55={PUT}|132=1|134=1|", number=2, again=True)
    for number, tif in enumerate(["day", "gtc"], 3):
        peer.send("D", peer.order_fields(tif, tif=tif), number=number, again=True)
    peer.order("fresh")
    return {name: code for _, name, code in peer.news()}


@pytest.mark.parametrize("how", ["timeout", "drop", "restart"])
@pytest.mark.parametrize(
    ("client", "setting", "opted_in", "rejected"),
    [
        ("ALDR-FIX1", None, False, ["quote"]),
        ("ALDR-FIX1", None, True, ["quote", "day"]),
        ("CEDR-FIX1", "off", None, ["quote"]),
        ("CEDR-FIX1", "keep-gtc", None, ["quote", "day"]),
        ("CEDR-FIX1", "all", None, ["quote", "day", "gtc"]),
    ],
)
def test_under_either_rule_and_however_it_was_lost(venue, how, client, setting, opted_in, rejected):
    if setting:
        venue.run(f"set {client} cancel_on_disconnect {setting}")
    peer = venue.fix(client, n=5, cancel_day_orders=opted_in)
    lose(venue, peer, how)
    code = "cancel-on-disconnect" if setting else "technical-disconnect"
    assert resend(venue, peer) == {name: code if name in rejected else None for name in (*SENT, "fresh")}


def test_it_is_the_loss_at_the_time_that_counts_even_after_a_second_one(venue):
    first = venue.fix("ALDR-FIX1", n=5, cancel_day_orders=True)
    first.pipe.drop()
    second = venue.connect_fix("ALDR-FIX1", next_number=5)
    second.log_on(n=5, reset=False, cancel_day_orders=False)
    second.pipe.drop()
    third = venue.connect_fix("ALDR-FIX1", next_number=6)
    third.log_on(n=5, reset=False)
    third.send("D", third.order_fields("day"), number=2, again=True)
    assert third.news() == [("rejected", "day", "technical-disconnect")]


def test_a_first_logon_has_lost_nothing(venue):
    peer = venue.connect_fix("ALDR-FIX1", next_number=2)
    peer.log_on(reset=False)
    peer.send("S", f"117=q|55={PUT}|132=1|134=1|", number=1, again=True)
    assert peer.news() == [("quoted", "q", None)]


@pytest.mark.parametrize("tif", ["ioc", "fok"])
@pytest.mark.parametrize("opted_in", [True, False])
def test_an_immediate_order_goes_as_a_day_order_would(venue, tif, opted_in):
    venue.cmi("BRCH-C1").order("offer", "sell")
    venue.fix("ALDR-FIX1", cancel_day_orders=opted_in).pipe.drop()
    peer = venue.connect_fix("ALDR-FIX1", next_number=3)
    peer.log_on(reset=False)
    peer.send("D", peer.order_fields("stale", tif=tif), number=2, again=True)
    assert venue.resting() == ["offer"] * opted_in
