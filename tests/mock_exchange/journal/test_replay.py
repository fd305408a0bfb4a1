import pytest

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.units import SECOND
from mock_exchange.control import dispatch, verbs
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import ReplaySource
from mock_exchange.journal import upkeep
from mock_exchange.journal.replay import Replay
from tests.support.venue import CONFIG, START, SuppliedClock, Venue, finish


class Player:
    def __init__(self, venue):
        self.clock = SuppliedClock()
        self.session = OperatorSession(ReplaySource(Replay(venue.journal, self.clock)), "me")

    def ask(self, verb):
        return finish(dispatch.ask(self.session, verb))

    def move(self, **how):
        """Seconds into the story."""
        return self.ask(verbs.Playback(**how)).time.timestamp() - START / SECOND

    def resting(self):
        return sorted(row.id for kind in (verbs.Orders, verbs.Quotes) for row in self.ask(kind()).rows)


@pytest.fixture(params=["from events", "with snapshots"])
def player(request, monkeypatch):
    if request.param == "with snapshots":
        monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
        monkeypatch.setattr(upkeep, "SNAPSHOTS_SHARE", 1_000_000)
    venue = Venue()
    venue.advance(1)
    peer = venue.fix("ALDR-FIX1", n=5)
    venue.advance(1)
    peer.quote("q")
    venue.advance(1)
    peer.order("o")
    venue.advance(27)  # late at 10 s, logged off at 18 s
    venue.run("kill ALDR")
    return Player(venue)


def test_it_opens_paused_at_the_start(player):
    player.clock.elapsed += 60 * SECOND
    assert (player.move(), player.resting()) == (0, [])
    assert [row.kind for row in player.ask(verbs.Events()).rows] == ["start"]


def test_it_plays_at_its_speed_and_stops_at_the_end(player):
    player.move(playing=True, speed=4)
    player.clock.elapsed += 3 * SECOND
    (row,) = (row for row in player.ask(verbs.Clients()).rows if row.id == "ALDR-FIX1")
    assert (player.move(), row.state, row.logoff_in, row.last_heard, sum(row.pulse)) == (12, "late", 6, 9, 3)
    player.clock.elapsed += 60 * SECOND
    assert (player.move(), player.ask(verbs.Status()).playback.playing) == (30, False)


def test_it_seeks_both_ways(player):
    for typed, resting in [
        ("14:30:20Z", ["o"]),
        ("-17s", ["o", "q", "q"]),
        ("2027-03-01T14:30:02.5Z", ["q", "q"]),
        ("+1h", []),
        ("2001-01-01", []),
    ]:
        player.move(seek=typed)
        assert player.resting() == resting
    with pytest.raises(PitwatchError, match="is not a time"):
        player.move(seek="teatime")


def test_it_steps_one_event_at_a_time(player):
    assert [player.move(step=1) for _ in range(7)] == [1, 2, 3, 10, 18, 30, 30]
    assert [player.move(step=-1) for _ in range(7)] == [18, 10, 3, 2, 1, 0, 0]


def test_it_jumps_between_incidents(player):
    assert [player.move(incident=1), player.move(incident=1), player.move(incident=-1)] == [18, 30, 18]
    assert [row.kind for row in player.ask(verbs.Events()).rows] == ["start", "logon", "late", "logoff"]
    with pytest.raises(PitwatchError, match="no earlier incident"):
        player.move(incident=-1)


def test_it_marks_its_incidents_and_names_the_client_of_the_one_reached(player):
    playback = player.ask(verbs.Status()).playback
    marks = [((each.time - playback.start).seconds, each.client) for each in playback.incidents]
    assert (marks, playback.incident) == ([(18, "ALDR-FIX1"), (30, "ALDR-FIX1")], None)
    player.move(incident=1)
    status = player.ask(verbs.Status())
    assert (status.playback.incident, status.alerts) == (playback.incidents[0], 1)


def test_it_changes_nothing(player):
    with pytest.raises(PitwatchError, match="read-only"):
        player.ask(verbs.Block(efid="ALDR"))


def test_it_starts_where_the_retention_does():
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    peer = venue.cmi("ALDR-Q1")
    peer.attentive = True
    peer.order("old")
    for number in range(2_000):
        peer.order(f"{number:060}", tif="ioc")
        venue.advance(0.01)
    player = Player(venue)
    assert 0 < player.move(seek="2001-01-01") < 20
    assert player.resting() == ["old"]
