import pytest

from mock_exchange.alerts import watch
from mock_exchange.basics.errors import JournalError
from mock_exchange.control.source import ReplaySource
from mock_exchange.engine.records import alerts
from mock_exchange.journal.replay import Replay
from tests.support.venue import CONFIG, Venue


def summary(venue, line="alerts"):
    return [(alert.kind, alert.client, alert.count) for alert in venue.run(line)]


def test_a_logoff_stays_open_after_the_client_is_back(venue, alder):
    alder.quote("q")
    alder.pipe.drop()
    venue.advance(600)
    venue.client(alder.client, **({"reset": True} if "FIX" in alder.client else {}))
    (alert,) = venue.run("alerts")
    assert (alert.kind, alert.client, alert.efid, alert.firm) == (
        "logoff",
        alder.client,
        "ALDR",
        "Alder Markets",
    )
    assert "2 quotes and 0 orders cancelled" in alert.text
    assert alert.event == venue.events("logoff")[0].seq
    assert venue.events("alert") == []  # the logoff is not listed twice


def test_a_logout_and_an_orderly_shutdown_are_not_alerts(venue, alder, birch):
    alder.log_out()
    venue.exchange.stop()
    venue.restart()
    venue.advance(5)
    assert (len(venue.events("logoff")), venue.run("alerts --all")) == (2, [])


@pytest.mark.parametrize(("apart", "flapping"), [(10, [("flapping", "BRCH-C1", 2)]), (100, [])])
def test_repeated_logoffs_are_one_alert_and_close_ones_are_flapping(venue, apart, flapping):
    for _ in range(4):
        venue.cmi("BRCH-C1").pipe.drop()
        venue.advance(apart)
    assert summary(venue) == [*flapping, ("logoff", "BRCH-C1", 4)]


def test_fifty_logoffs_are_one_line_on_the_banner():
    client = '[[clients]]\nid = "B{}"\nfirm = "Birch Securities"\napi = "cmi2"\nefid = "BRCH"\n'
    venue = Venue(CONFIG + "".join(map(client.format, range(50))))
    for number in range(50):
        venue.cmi(f"B{number}").pipe.drop()
    status = venue.run("status")
    assert (status.alerts, status.newest_alert, status.banner.alike) == (50, 50, 50)
    assert status.banner.text == "50 clients logged off: B49, B0, B1 and 47 more"
    venue.run("ack all --kind logoff")
    assert venue.run("status").banner is None


def test_strangers_share_one_alert_whatever_they_call_themselves(venue):
    for number in range(200):
        venue.connect_cmi().send("logon", client=f"\x1b[2J{number}" + "x" * 500)
    venue.connect_cmi().send("logon", client="BRCH-FIX1")
    assert summary(venue) == [("logon-refused", "BRCH-FIX1", 1), ("logon-refused", None, 200)]
    assert all(alert.text.isprintable() and len(alert.text) < 350 for alert in venue.run("alerts"))
    assert len(venue.run("events --kind alert")) == 2


def test_a_limit_is_nearly_reached_and_then_trips(venue, alder, birch):
    venue.run("limit ALDR notional 100")
    alder.quote("q", ask="5.00", size=100)
    for name, quantity, expected in [("a", 14, []), ("b", 2, [("near-limit", True)])]:
        birch.order(name, price="5.00", quantity=quantity)
        venue.advance(1)
        assert [(alert.kind, alert.ongoing) for alert in venue.run("alerts")] == expected
    assert venue.run("alerts")[0].text == (
        "ALDR is at 80% of its limit of 100 in notional ($10,000 of premium) a day"
    )
    birch.order("c", price="5.00", quantity=4)
    venue.advance(1)
    trip, near = venue.run("alerts")
    assert (trip.kind, trip.efid, near.ongoing) == ("trip", "ALDR", False)
    assert near.text.startswith("ALDR was at 80% of its limit")


def test_a_gauge_that_has_fallen_back_says_how_high_it_was(venue, alder, birch):
    venue.run("limit ALDR volume 100 --window 5")
    alder.attentive = birch.attentive = True
    alder.quote("q", ask="5.00", size=100)
    for name, quantity in (("a", 25), ("b", 70)):
        birch.order(name, price="5.00", quantity=quantity)
        venue.advance(3)
    (alert,) = venue.run("alerts")
    assert alert.text.endswith("is at 70% of its volume limit of 100 within 5 s, down from 95%")


def test_a_storm_of_rejects_is_counted_while_it_lasts_and_a_trickle_is_not_one(venue, birch):
    birch.attentive = True
    for pause, expected in [(1, []), (0.1, [("rejects", birch.client, 1)])]:
        for number in range(30):
            birch.cancel(f"nothing-{number}")
            venue.advance(pause)
        venue.advance(15)
        assert summary(venue) == expected
    (alert,) = venue.run("alerts")
    assert (alert.figures, alert.ongoing) == ({"rejects": 30}, False)
    assert "unknown-order" in alert.text


def test_a_halt_is_shown_at_once_and_recorded_when_it_can_be(venue, birch, monkeypatch):
    def full(*_):
        raise JournalError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(venue.journal, "commit", full)
        birch.order("o")
        assert summary(venue) == [("halt", None, 1)]
        venue.advance(5)
    venue.advance(2)
    venue.restart()
    assert [alert.text for alert in venue.run("alerts")] == ["trading halted: the disk is full"]


def test_alerts_and_who_acknowledged_them_survive_a_restart_and_show_in_a_replay(venue):
    for client in ("BRCH-C1", "ALDR-Q1"):
        venue.cmi(client).pipe.drop()
    raised, before_ack = venue.state.now, venue.run("alerts --all")
    venue.advance(7)
    venue.run("ack 1 --reason 'rang them'")
    after_ack = venue.run("alerts --all")
    assert [(each.id, each.acknowledged_by, each.reason) for each in after_ack] == [
        *((2, None, None), (1, "desk", "rang them"))
    ]
    assert venue.events("ack")[0].facts["waited_seconds"] == 7
    venue.restart()
    assert venue.run("alerts --all") == after_ack
    replay = Replay(venue.journal, venue.clock)
    replay.seek(raised)
    venue.source = ReplaySource(replay)
    assert venue.run("alerts --all") == before_ack


def test_only_the_latest_closed_alerts_are_kept(venue, monkeypatch):
    monkeypatch.setattr(alerts, "CLOSED_ALERTS_KEPT", 3)
    for number in range(1, 6):
        venue.connect_cmi().send("logon", client="nobody")
        venue.run(f"ack {number}")
    assert [alert.id for alert in venue.run("alerts --all")] == [5, 4, 3]


def test_a_round_is_cut_into_turns_and_an_idle_exchange_has_none(venue, monkeypatch):
    monkeypatch.setattr(watch, "LOOKS_A_TURN", 2)
    venue.clock.elapsed += 10**9
    turns = 0
    while venue.exchange.next_due is not None and turns < 100:
        venue.exchange.tick()
        turns += 1
    assert len(venue.state.accounts) <= turns < 100
