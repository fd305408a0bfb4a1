import pytest

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control import verbs
from mock_exchange.journal import audit
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    """Alert 1 is Alder's, 2 is Birch's and 3 is a stranger's."""
    venue = Venue(with_operators(CONFIG))
    for client in ("ALDR-Q1", "BRCH-C1"):
        venue.cmi(client).pipe.drop()
    venue.connect_cmi().send("logon", client="nobody")
    return venue


def ids(venue, line="alerts", operator=None):
    return [alert.id for alert in venue.run(line, operator)]


def test_the_worst_come_first_and_they_can_be_narrowed(venue):
    assert ids(venue) == [2, 1, 3]
    assert ids(venue, "alerts --kind LOGON_REFUSED") == [3]
    assert ids(venue, "alerts --client aldr-q1") == ids(venue, "alerts --efid ALDR") == [1]
    assert [row.id for row in venue.run("clients") if row.alert] == ["ALDR-Q1", "BRCH-C1"]


def test_a_firm_sees_and_acknowledges_only_its_own_and_everyone_sees_who_did(venue):
    assert ids(venue, operator="alder") == [1]
    assert venue.run("status", "alder").banner.alike == 1
    for number in (2, 3, 99):
        with pytest.raises(Forbidden, match=f"^{number} is no alert of Alder Markets$"):
            venue.run(f"ack 1 {number}", "alder")
    venue.run("ack all", "alder")
    assert ids(venue) == [2, 3]
    assert venue.run("alerts --all", "watcher")[-1].acknowledged_by == "alder"
    with pytest.raises(Refused, match="already been acknowledged, by alder"):
        venue.run("ack 1")


def test_a_viewer_acknowledges_nothing(venue):
    with pytest.raises(Forbidden):
        venue.run("ack 1", "watcher")
    assert ids(venue, operator="watcher") == [2, 1, 3]


def test_ack_all_takes_only_those_that_its_preview_showed(venue):
    ack = verbs.Ack(ids="all").limited_to(venue.run("ack all --dry-run"))
    venue.cmi("CEDR-Q1").pipe.drop()
    venue.ask(ack)
    assert ids(venue) == [4]


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        ("ack 1,9", Refused, "there is no alert 9"),
        ("alerts --follow", BadInput, "only in a shell"),
        ("events --follow", BadInput, "only in a shell"),
        ("ack one", BadInput, "is not an id"),
        ("ack 1 --kind logoff", BadInput, "narrows `ack all`"),
        ("ack all --kind trip", Refused, "no trip alert"),
        ("alerts --kind runway", BadInput, "choose runaway"),
        ("events --kind logof", Refused, "did you mean logoff"),
        ("events --since noon", BadInput, "is not a time"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(venue, line, error, words):
    with pytest.raises(error, match=words):
        venue.run(line)
    assert ids(venue) == [2, 1, 3]


def test_events_by_kind_and_since_a_time_reach_past_those_in_memory(venue, monkeypatch):
    monkeypatch.setattr(audit, "RECENT_ENTRIES", 3)
    monkeypatch.setattr(audit, "ENTRIES_A_READ", 2)
    venue.restart()
    for _ in range(5):
        venue.advance(100)
        venue.cmi("CEDR-Q1").log_out()
    assert [event.kind for event in venue.run("events --since 250s")] == ["logon", "logoff"] * 3
    assert [event.client for event in venue.run("events --since 1h --kind alert,ack")] == [
        *("ALDR-Q1", "BRCH-C1", None)
    ]


def follow(venue, after, operator=None, **listing):
    rows = []
    while True:
        news = venue.ask(verbs.Follow(after=after, **listing), operator)
        rows, after = rows + news.events + news.alerts, news.place
        if not news.more:
            return rows, after


def test_a_follower_that_falls_far_behind_misses_nothing(venue, monkeypatch):
    monkeypatch.setattr(audit, "RECENT_ENTRIES", 3)
    monkeypatch.setattr(audit, "ENTRIES_A_READ", 2)
    monkeypatch.setattr("mock_exchange.engine.records.alerts.CLOSED_ALERTS_KEPT", 1)
    venue.restart()
    so_far, place = follow(venue, None, alerts=verbs.Alerts())
    assert [row.id for row in so_far] == [1, 2, 3]
    for client in ("ALDR-Q2", "CEDR-Q1", "ALDR-OLD"):
        venue.cmi(client).pipe.drop()
        venue.run("ack all")

    alerts, end = follow(venue, place, alerts=verbs.Alerts())
    assert [(row.id, row.client) for row in alerts] == [(4, "ALDR-Q2"), (5, "CEDR-Q1"), (6, "ALDR-OLD")]
    assert alerts[0].text.startswith("ALDR-Q2 logged off")
    assert [row.id for row in follow(venue, place, "alder", alerts=verbs.Alerts())[0]] == [4, 6]
    events, _ = follow(venue, place, events=verbs.Events())
    entries = audit.read(venue.journal, place)
    assert [row.seq for row in events] == [entry.seq for entry, _ in entries if not entry.is_echo]
    assert follow(venue, end, events=verbs.Events()) == ([], end)
