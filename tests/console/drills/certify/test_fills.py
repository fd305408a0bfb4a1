"""The points about fills, on every protocol and on the supplied clock. `tests/firm` has real QuickFIX."""

import json
from xml.etree import ElementTree

import pytest

from console.drills import junit
from console.drills.certify.points import FILLS
from console.output import rehearsal
from mock_exchange.basics.errors import Refused
from tests.support import boe
from tests.support.boe_books import BoeBooks
from tests.support.peers import CALL, PUT
from tests.support.recovering import Books
from tests.support.rehearsing import Stage
from tests.support.venue import Venue

CLIENTS = {"FIX": "BRCH-FIX1", "CMi": "BRCH-C1", "BOE": "BRCH-BOE1"}


class Program:
    """At every turn it sends an order, replaces an earlier one and cancels a yet earlier one."""

    subscribes = False

    def __init__(self, venue, client, path, size=5):
        self.client, self.path, self.size = client, path, size
        self.gateway = {"F": "fix", "C": "cmi", "B": "boe"}[client[5]]
        self.books = BoeBooks(client, boe.ids_at(venue)) if self.gateway == "boe" else Books(client)
        self.turns, self.reports, self.also = 0, True, lambda: None
        self.tell = lambda position: json.dumps(position)

    def start(self, connect):
        self.connect = connect
        self.books.connect(connect(self.gateway), n=5)

    def turn(self, now):
        self.books.take()
        if self.reports:
            held = self.books.blotter.positions
            self.path.write_text(self.tell({series: net for (_, series), (net, _) in held.items()}))
        if (peer := self.books.peer).pipe.closed:
            peer.pipe.drop()
            self.start(self.connect)
            return
        self.turns = turn = self.turns + 1
        peer.order(f"o{turn}", quantity=self.size)
        if turn > 2:
            peer.replace(f"o{turn - 2}", f"r{turn - 2}", price="3.95", quantity=self.size)
        if turn > 4:
            peer.cancel(f"r{turn - 4}")
        self.also()


@pytest.fixture
def staged(tmp_path):
    venue = Venue(boe.VENUE)

    def make(client="BRCH-FIX1", **habits):
        return Stage(venue, Program(venue, client, tmp_path / "position.json", **habits))

    yield make
    assert venue.run("scripts") == []


def rehearse(stage, *points, **programme):
    return stage.rehearse(*points, position=stage.program.path, **programme)


@pytest.mark.parametrize(
    ("client", "skipped"), [("BRCH-FIX1", None), ("BRCH-C1", "failover"), ("BRCH-BOE1", "repeated-fill")]
)
def test_a_correct_program_passes_each_point_that_its_protocol_has(staged, client, skipped):
    stage = staged(client)
    if skipped:
        with pytest.raises(Refused, match=r"there is nothing to rehearse: .* has no"):
            rehearse(stage, skipped)
    findings = rehearse(stage, *FILLS)
    expected = ["skipped" if word == skipped else "pass" for word in (*FILLS, "the ending")]
    assert [each.partition(":")[0] for each in findings] == expected, findings
    assert stage.record.passed
    assert len(stage.venue.run("events --kind failover")) == (0 if skipped == "failover" else 2)
    if skipped:
        assert stage.record.conclusion.startswith(f"certify {client} passed: 9 of 9 checks passed in ")
        assert stage.record.conclusion.endswith(", and 1 skipped")
        assert f"{client} passed 9 of 9 points" in rehearsal.page(stage.rehearsal)
        (case,) = ElementTree.fromstring(junit.to_xml([stage.record])).findall("*/*[skipped]")
        assert case.get("name") == FILLS[skipped].name


@pytest.mark.parametrize("client", CLIENTS.values())
def test_a_report_that_is_never_updated_passes_nothing(staged, client):
    stage = staged(client)
    stage.program.reports = False
    findings = rehearse(stage, *FILLS)
    assert not [each for each in findings if each.startswith("pass")]
    assert findings[7].startswith("not shown: nothing was busted: ")
    assert findings[-1].startswith(f"fail: it reports 0 in {CALL} and the exchange has ")


def test_a_flat_book_proves_nothing_unless_the_report_has_been_seen_to_move(staged):
    stage = staged()
    assert rehearse(stage, "cancel-replace")[-1].startswith("not shown: EFID BRCH is flat")
    assert rehearse(stage, "bust")[-1] == "pass: its report agrees with the exchange for EFID BRCH: flat"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "there is no file .*position.json, in which it should keep a JSON object"),
        ("", r"must hold a JSON object such as .* \(it is empty\)"),
        ('{"SPY', "must hold a JSON object"),
        (f'{{"{CALL}": "5"}}', "got `str`"),
        (f'{{"{CALL}": 1.5}}', "not a whole number of contracts"),
        ('{"SPY": 5}', "position.json: bad-series"),
    ],
)
def test_a_report_that_cannot_be_read_is_refused_before_anything_is_done(staged, monkeypatch, text, cause):
    monkeypatch.setattr("console.drills.certify.positions.SECONDS_BETWEEN_TRIES", 0)
    stage = staged()
    stage.program.path.unlink() if text is None else stage.program.path.write_text(text)
    with pytest.raises(Refused, match=f"its position is not reported: .*{cause}"):
        rehearse(stage, "bust")
    assert stage.venue.trades() == []


def test_a_report_that_goes_missing_is_not_shown(staged, monkeypatch):
    monkeypatch.setattr("console.drills.certify.positions.SECONDS_BETWEEN_TRIES", 0)
    stage = staged()

    def vanish():
        stage.program.reports = False
        stage.program.path.unlink()

    stage.cues["counts partial fills"] = 0, vanish
    findings = rehearse(stage, "partial-fills", "bust")
    assert [each.partition(": there")[0] for each in findings] == [
        "not shown: its position is not reported"
    ] * 3


def test_a_series_may_be_named_by_its_id_or_padded(staged):
    stage = staged()
    by_id = boe.ids_at(stage.venue)[CALL]
    stage.program.tell = lambda held: json.dumps(
        {by_id: held.get(CALL, 0) - 3, f"SPY   {CALL[3:]}": 3.0, PUT: 0}
    )
    assert [each[:4] for each in rehearse(stage, "partial-fills")] == ["pass", "pass"]


def test_a_difference_from_before_fails_only_the_ending(staged):
    stage = staged()
    colleague = stage.venue.cmi("BRCH-C1")
    colleague.order("theirs", quantity=7)
    stage.venue.run("fill BRCH-C1 theirs")
    point, ending = rehearse(stage, "late-fill")
    assert point.startswith("pass")
    assert ending == (
        f"fail: it reports 1 in {CALL} and the exchange has 8; "
        "the exchange's figures are for EFID BRCH, with the fills of BRCH-C1; they differed before any fill "
        "was staged, so stop your program, run `next-day`, and only then start your program afresh"
    )


def test_the_end_of_the_day_is_not_held_against_it(staged):
    stage = staged()
    stage.cues["takes back a busted fill"] = 0, lambda: stage.venue.run("next-day")
    partial, *rest = rehearse(stage, "partial-fills", "bust")
    assert partial.startswith("pass")
    assert [each.startswith("not shown: ") and "the trading day has ended" in each for each in rest] == [
        True
    ] * 2


def test_going_on_cancelling_an_order_that_has_filled_fails(staged):
    stage = staged()
    program = stage.program

    def try_again():
        for order in stage.venue.state.accounts[program.client].finished:
            if order.filled:
                program.books.peer.cancel(order.id)

    program.also = try_again
    assert (
        "told that it was too late, it tried to change the order" in rehearse(stage, "fill-crosses-cancel")[0]
    )


def test_a_program_whose_orders_are_too_small_is_asked_for_a_larger_one(staged):
    stage = staged(size=2)
    assert rehearse(stage, "partial-fills")[0] == (
        "not shown: it did not leave an order of 3 contracts or more resting in 10 s"
    )
    assert sum("Have your program leave an order" in note.text for note in stage.record.notes) == 1


def test_it_will_not_start_on_top_of_other_scripts(staged):
    stage = staged()
    stage.venue.run("script BRCH-FIX1 fill lose")
    with pytest.raises(Refused, match="remove them with `release BRCH-FIX1 --clear`"):
        rehearse(stage, "gap")
    stage.venue.run("release BRCH-FIX1 --clear")
