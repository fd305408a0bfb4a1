from contextlib import closing

import apsw
import pytest

from mock_exchange.basics.errors import JournalError, Refused
from mock_exchange.engine.events import Late
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import recover
from mock_exchange.journal.store import Journal
from tests.support.peers import AAPL
from tests.support.states import fingerprint
from tests.support.venue import CONFIG, Venue

LIMIT = '\n[[risk_monitor]]\nefid = "ALDR"\nmeasure = "volume"\nlimit = {}\n'


@pytest.fixture(params=["from events", "from a snapshot"])
def venue(request, monkeypatch):
    if request.param == "from a snapshot":
        monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
        monkeypatch.setattr(upkeep, "SNAPSHOTS_SHARE", 1_000_000)
    return Venue()


def test_nothing_is_acknowledged_before_it_is_committed(venue):
    peer = venue.cmi("ALDR-Q1")
    peer.pipe.connection.receive(
        b'{"type":"order","id":"o","series":"SPY491217C00500000","side":"buy","price":1,"quantity":1}\n'
    )
    assert (venue.resting(), peer.read()) == (["o"], [])
    venue.restart()
    assert venue.resting() == []


def test_orders_keep_their_fills_and_their_places(venue, alder, birch):
    alder.order("was-first", tif="gtc")
    alder.order("second", tif="gtc")
    alder.replace("was-first", "now-last", quantity=6)
    birch.order("s1", "sell", quantity=2)
    venue.restart()
    venue.client(birch.client).order("s2", "sell", quantity=4)
    assert venue.trades()[1:] == [("second", "s2", 3, 400), ("now-last", "s2", 1, 400)]


def test_every_client_counts_as_disconnected_and_its_own_rule_applies(venue):
    opted_in, not_opted_in, port = (
        venue.cmi("ALDR-Q1", cancel_day_orders=True),
        venue.fix("ALDR-FIX1"),
        venue.cmi("CEDR-Q1"),
    )
    for peer in (opted_in, not_opted_in, port):
        peer.quote("q")
        peer.order("day")
        peer.order("gtc", tif="gtc")
    venue.restart()
    assert [venue.resting(peer.client) for peer in (opted_in, not_opted_in, port)] == [
        ["gtc"],
        ["day", "gtc"],
        [],
    ]


def test_blocks_trips_counters_and_live_settings_come_back(venue, alder, birch):
    for line in (
        "limit ALDR volume 9 --window 60",
        "limit BRCH count 1",
        "limit ALDR limit-gross 900",
        "kill CEDR --block",
        f"set {alder.client} duplicate_protection 3,60",
    ):
        venue.run(line)
    alder.order("a")
    alder.order("b")
    birch.order("s", "sell")
    before = (venue.run("blocks"), venue.run("limits"))
    venue.restart()
    assert (venue.run("blocks"), venue.run("limits")) == before
    assert [row.used for row in before[1]] == [5, 1, 2, 40]


def test_a_changed_limit_never_rewrites_the_past(venue):
    venue.restart(CONFIG + LIMIT.format(100))
    alder, birch = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    alder.order("o", quantity=50, tif="gtc")
    for name in "abc":
        birch.order(name, "sell")
    venue.restart(CONFIG + LIMIT.format(5))
    assert (venue.run("blocks"), venue.run("orders")[0].filled, venue.run("limits")[0].used) == ([], 15, 15)


@pytest.mark.parametrize(("old", "new"), [('"ALDR-Q2"', '"ALDR-Q3"'), (', "ALDX"]', "]"), (', "AAPL"]', "]")])
def test_what_a_new_configuration_has_no_place_for_is_cancelled_on_the_record(venue, old, new):
    venue.cmi("ALDR-Q1").order("stays")
    venue.cmi("ALDR-Q2").order("orphan", series=AAPL, efid="ALDX", tif="gtc")
    venue.restart(CONFIG.replace(old, new))
    venue.restart()
    assert venue.resting() == ["stays"]
    assert "orphan" in venue.run(f"event {venue.events('start')[1].seq}").lines[0]


def test_a_client_that_is_removed_and_put_back_is_never_sent_its_old_reports(venue):
    venue.cmi("ALDR-Q2").order("from-another-life")
    venue.restart(CONFIG.replace('"ALDR-Q2"', '"ALDR-Q3"'))
    venue.restart(CONFIG)
    peer = venue.cmi("ALDR-Q2")
    peer.order("new")
    peer.send("resend", last_seq=0)
    assert [message["id"] for message in peer.read()] == ["new", "new"]


def test_a_live_setting_stands_until_the_file_changes_that_same_setting(venue):
    def settings():
        client = venue.state.accounts["ALDR-Q1"].client
        return client.capacity, client.cancel_on_reject, [row.limit for row in venue.run("limits")]

    venue.restart(CONFIG + LIMIT.format(100))
    for line in ("set ALDR-Q1 capacity F", "set ALDR-Q1 cancel_on_reject on", "limit ALDR volume 7"):
        venue.run(line)
    venue.restart(CONFIG.replace('capacity = "M"', 'capacity = "N"') + LIMIT.format(100))
    assert settings() == ("N", True, [7])
    venue.restart(CONFIG.replace('capacity = "M"', 'capacity = "N"') + LIMIT.format(200))
    assert settings() == ("N", True, [200])


def test_an_interrupted_snapshot_does_not_count(venue):
    venue.cmi("ALDR-Q1").order("o")
    venue.journal.query("INSERT INTO snapshots VALUES (999, 1, 0, x'00')")
    assert fingerprint(recover(venue.journal)) == fingerprint(venue.state)


@pytest.mark.parametrize(("survive", "synchronous"), [("crash", 1), ("power-cut", 2)])
def test_the_stricter_setting_syncs_every_commit(tmp_path, survive, synchronous):
    venue = Venue(CONFIG + f'[journal]\nsurvive = "{survive}"', tmp_path / "journal.db")
    assert venue.journal.value("PRAGMA synchronous") == synchronous


@pytest.mark.slow
def test_growth_is_bounded_and_operator_actions_and_disconnects_are_kept_longest(tmp_path):
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1\naudit_days = 2", tmp_path / "journal.db")
    venue.run("block CEDR --reason old")
    venue.cmi("ALDR-Q2").pipe.drop()
    peer = venue.cmi("ALDR-Q1")
    peer.order("resting", tif="gtc")

    def churn():
        for number in range(3_000):
            peer.order(f"{number:060}", tif="ioc")
        peer.log_out()
        venue.restart()

    churn()
    assert venue.journal.value("PRAGMA page_count") * venue.journal.value("PRAGMA page_size") < 1.5 * 2**20
    assert [event.kind for event in venue.run("events")][:2] == ["block", "logoff"]
    assert (venue.events("logon"), venue.resting(), len(venue.run("blocks"))) == ([], ["resting"], 1)
    venue.advance(2 * 86_400 + 1)
    peer = venue.cmi("ALDR-Q1")
    churn()
    assert (venue.events("block"), len(venue.run("blocks"))) == ([], 1)


def test_an_exchange_that_cannot_record_stops_and_starts_again_when_it_can(tmp_path):
    venue = Venue(path=tmp_path / "journal.db")
    peer = venue.cmi("ALDR-Q1")
    peer.quote("q")
    venue.journal.query(f"PRAGMA max_page_count = {venue.journal.value('PRAGMA page_count')}")  # a full disk
    for number in range(200):
        if not peer.pipe.closed:
            peer.order(str(number), tif="gtc")
    acknowledged = {name for what, name, _ in peer.news() if what == "accepted"}
    assert peer.pipe.closed
    assert acknowledged == {order.id for order in recover(venue.journal).resting.values()} - {"q"}
    assert "disk is full" in venue.run("status").halted
    with pytest.raises(Refused, match="until the journal can be written"):
        venue.run("block ALDR")
    venue.advance(5)
    with pytest.raises(AssertionError, match="halted: the exchange cannot write its journal"):
        venue.cmi("ALDR-Q1")

    venue.journal.query("PRAGMA max_page_count = 1000000")
    venue.advance(1)
    assert venue.run("status").halted is None
    told = venue.cmi("ALDR-Q1").news()
    assert acknowledged | {name for what, name, _ in told if what == "accepted"} == set(venue.resting())
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)


def alter(path, sql):
    with closing(apsw.Connection(str(path))) as db:
        db.execute(sql)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(b"not a database" * 100), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5_000]), "is damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes().replace(b"precious", b"precioud")),
            "fails its checksum",
        ),
        (lambda path: alter(path, "DELETE FROM batches WHERE last_seq = 3"), "events 2 to 3 are missing"),
        (lambda path: alter(path, "UPDATE audit SET entry = '{'"), "an audit entry cannot be read"),
        (lambda path: alter(path, "UPDATE audit SET entry = CAST(x'ff' AS TEXT)"), "is damaged"),
        (lambda path: alter(path, "DROP TABLE snapshots"), "is damaged"),
        (
            lambda path: alter(path, "PRAGMA user_version = 4"),
            "has format 4, and this Pitwatch reads up to 3",
        ),
        (lambda path: alter(path, "PRAGMA application_id = 7"), "is not a Pitwatch journal"),
    ],
)
def test_a_journal_that_cannot_be_trusted_is_refused_and_left_as_it_is(tmp_path, harm, message):
    path = tmp_path / "journal.db"
    venue = Venue(path=path)
    venue.cmi("ALDR-Q1").order("precious")
    venue.journal.close()
    harm(path)
    before = path.read_bytes()
    with pytest.raises(JournalError, match=message):
        Venue(path=path)
    assert path.read_bytes() == before


def test_reading_never_creates_a_journal(tmp_path):
    with pytest.raises(JournalError, match="there is no journal at"):
        Journal(tmp_path / "journal.db", read_only=True)
    assert list(tmp_path.iterdir()) == []


def test_an_archived_journal_is_read_without_writing_beside_it(tmp_path, monkeypatch):
    Venue(path=tmp_path / "journal.db").journal.close()
    monkeypatch.setattr("os.access", lambda path, mode: False)  # a read-only folder, even for root
    with closing(Journal(tmp_path / "journal.db", read_only=True)) as journal:
        assert len(recover(journal).accounts) == 8
        assert [path.name for path in tmp_path.iterdir()] == ["journal.db"]


def test_an_event_that_cannot_be_stored_halts_the_exchange_in_plain_sight(venue):
    venue.exchange.engine.emit(Late("ALDR-Q1", heard=0, deadline=2**70))
    venue.settle()
    assert "an event cannot be stored" in venue.run("status").halted


def test_running_totals_stop_at_what_can_be_stored(venue):
    peer = venue.cmi("ALDR-Q1")
    venue.state.accounts["ALDR-Q1"].status.notional = 2**63 - 1
    for side in ("buy", "sell"):
        peer.order(side, side)
    assert venue.state.accounts["ALDR-Q1"].status.notional == 2**63 - 1


@pytest.mark.slow
def test_no_flood_from_a_client_pushes_an_operators_action_off_the_trail(tmp_path):
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1", tmp_path / "journal.db")
    venue.run("block BRCH --reason evidence")
    peer = venue.cmi("ALDR-Q1")
    for _ in range(20):
        peer.send("kill", id="k")
    assert len(venue.events("kill")) == 1
    for _ in range(3_000):
        peer.order("o")
        peer.send("kill", id="k")
    venue.restart()
    assert [event.reason for event in venue.events("block")] == ["evidence"]
    assert len(venue.events("kill")) < 3_000


def test_a_resend_reaches_back_as_far_as_the_retention_and_fills_the_gap_before():
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    peer = venue.fix("ALDR-FIX1")
    for number in range(3_000):
        peer.order(f"{number:060}", tif="ioc")
    peer.read()
    peer.send("2", "7=1|16=0|")
    gap_fill, *reports = peer.read()
    assert len(reports) > 100
    assert [int(report[34]) for report in reports] == list(range(int(gap_fill[36]), 6_002))
    assert int(gap_fill[36]) > 2


def test_an_audit_trail_that_fills_the_journal_never_crowds_out_the_latest_reports(monkeypatch):
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 20_000)
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    peer = venue.cmi("ALDR-Q1")
    for round_ in range(150):
        for number in range(40):
            peer.order(f"{round_}-{number:056}")
        venue.run("kill ALDR")
        peer.read()
        peer.send("resend", last_seq=80 * round_ + 40)
        assert [message["type"] for message in peer.read()] == ["cancelled"] * 40
    assert venue.journal.value("SELECT min(seq) FROM audit") > 100
