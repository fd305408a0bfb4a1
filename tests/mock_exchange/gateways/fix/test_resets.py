"""Starting again from 1, by every route: no fill comes twice as new, and none is lost."""

import random
from unittest.mock import Mock

import pytest

from mock_exchange.gateways.delivery import mailbox
from mock_exchange.gateways.session.outbox import MESSAGES_A_TURN
from tests.support.venue import CONFIG, Venue

HOUR = 3_600


def venue_with(setting="day", schedule=None):
    config = CONFIG.replace('api = "fix"', f'api = "fix"\nsequence_reset = "{setting}"')
    return Venue(config.replace("[venue]", f'[venue]\nday_ends = "{schedule}"') if schedule else config)


def from_1(venue, more=""):
    """Without 141=Y."""
    peer = venue.connect_fix("ALDR-FIX1")
    peer.send("A", f"98=0|108=30|{more}")
    peer.ack = peer.next()
    return peer


def carry_on(venue, peer, **logon):
    again = venue.connect_fix(peer.client, peer.version, peer.next_number)
    again.log_on(reset=False, **logon)
    return again


def sell(venue):
    seller = venue.cmi("BRCH-C1")
    seller.order("s", "sell", quantity=1)
    seller.log_out()


def fills(peer):
    return [message.only(14, 97) for message in peer.read() if message.get(32, "0") != "0"]


@pytest.fixture
def filled(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.order("o", quantity=1_000, tif="gtc")
    sell(venue)
    assert fills(peer) == ["14=1"]
    return peer


@pytest.mark.parametrize(
    ("setting", "schedule", "between", "allowed"),
    [
        ("day", None, 9 * HOUR, False),
        ("day", None, 10 * HOUR, True),
        ("day", None, "end-day", True),
        ("day", None, "restart", False),
        ("day", "17:30 America/New_York", 7 * HOUR, False),
        ("day", "17:30 America/New_York", 8 * HOUR, True),
        ("day", "09:00 America/New_York", 10 * HOUR, False),
        ("logon", None, 0, True),
        ("never", None, 48 * HOUR, False),
        ("never", None, "end-day", False),
    ],
)
def test_when_a_logon_may_start_from_1_without_141(setting, schedule, between, allowed):
    venue = venue_with(setting, schedule)
    from_1(venue).log_out()
    if between == "restart":
        venue.restart()
    elif between == "end-day":
        venue.run("end-day")
    else:
        venue.clock.elapsed += between * 10**9
    peer = from_1(venue)
    assert peer.ack.only(35, 34, 141) == ("35=A|34=1" if allowed else "35=5|34=3")
    if allowed:
        peer.order("o")
        assert peer.one().only(34, 39) == "34=2|39=0"


@pytest.mark.parametrize("first", ["from 1", "carrying on"])
def test_only_the_first_logon_of_the_day_may_and_a_restart_does_not_forget_it(venue, filled, first):
    filled.log_out()
    venue.run("end-day")
    venue.restart()
    (from_1(venue) if first == "from 1" else carry_on(venue, filled)).log_out()
    venue.restart()
    assert "MsgSeqNum too low" in from_1(venue).ack[58]


def test_an_engine_whose_midnight_comes_a_little_early_starts_its_day(venue, filled):
    filled.log_out()
    venue.advance(9.5 * HOUR - 1)
    early = venue.connect_fix("ALDR-FIX1")
    early.now = lambda: "20270302-00:00:00.100"
    early.log_on(reset=False)
    assert early.ack[34] == "1"


def test_under_logon_an_engine_that_carries_on_is_told_so():
    venue = venue_with("logon")
    peer = venue.connect_fix("ALDR-FIX1", next_number=7)
    peer.send("A", "98=0|108=30|")
    assert 'must be 1 when sequence_reset is "logon"' in peer.one()[58]


def test_day_two_repeats_no_fill_and_brings_those_made_overnight(venue, filled):
    filled.log_out()
    sell(venue)
    venue.run("end-day")
    venue.restart()
    assert fills(from_1(venue)) == ["14=2|97=Y"]


def test_being_heard_from_does_not_prove_that_it_read_a_fill(venue, filled):
    filled.send("0")
    filled.pipe.drop()
    assert fills(venue.fix("ALDR-FIX1")) == ["14=1|97=Y"]


def test_a_fill_in_doubt_brings_a_test_request_whose_answer_settles_it(venue, filled):
    filled.send("0")
    venue.advance(29)
    filled.send("0")
    assert filled.read() == []
    venue.advance(1)
    filled.send("0")
    (request,) = (message for message in filled.read() if message[35] == "1")
    sell(venue)
    filled.send("0", f"112={request[112]}|")
    filled.pipe.drop()
    assert fills(venue.fix("ALDR-FIX1")) == ["14=2|97=Y"]


def test_the_reply_to_an_operators_logoff_settles_it(venue, filled):
    venue.run("logoff ALDR-FIX1")
    filled.log_out()
    assert fills(venue.fix("ALDR-FIX1")) == []


def test_a_logout_proves_nothing_of_a_fill_that_a_silence_swallowed(venue, filled):
    venue.run("fault ALDR-FIX1 silence")
    sell(venue)
    venue.run("fault ALDR-FIX1 clear")
    filled.log_out()
    assert fills(filled) == []
    assert "14=2|97=Y" in fills(venue.fix("ALDR-FIX1"))


@pytest.mark.parametrize(("asks", "again"), [(False, ["14=2|97=Y"]), (True, [])])
def test_a_logout_proves_nothing_of_a_gap_that_was_never_asked_for(venue, filled, asks, again):
    filled.log_out()
    sell(venue)
    second = carry_on(venue, filled)
    if asks:
        second.send("2", "7=5|16=0|")
    second.log_out()
    assert fills(venue.fix("ALDR-FIX1")) == again


def test_a_reset_while_logged_on_loses_no_fill_that_crossed_it(venue, filled):
    filled.next_number = 1
    filled.log_on()
    assert fills(filled) == ["14=1|97=Y"]


def test_a_long_backlog_is_read_in_turns_in_order_and_can_be_resent(venue, filled, monkeypatch):
    monkeypatch.setattr(mailbox, "FEW", 4)
    filled.log_out()
    seller, count = venue.cmi("BRCH-C1"), MESSAGES_A_TURN + 20
    for _ in range(count):
        seller.order("s", "sell", quantity=1)
    reads = []
    query = venue.journal.query
    monkeypatch.setattr(venue.journal, "query", lambda *asked: reads.append(asked) or query(*asked))
    peer = venue.connect_fix("ALDR-FIX1")
    peer.pipe.connection.receive(peer.encode("A", "98=0|108=30|141=Y|"))
    assert len(reads) <= 2
    seller.order("s", "sell", quantity=1)
    expected = [f"14={total}|97=Y" for total in range(2, count + 2)] + [f"14={count + 2}"]
    assert fills(peer) == expected
    venue.restart()
    again = carry_on(venue, peer)
    again.send("2", "7=2|16=0|")
    assert fills(again) == expected


def test_a_backlog_that_retention_has_taken_is_gap_filled(venue, filled, monkeypatch):
    monkeypatch.setattr(mailbox, "FEW", 0)
    for _ in range(3):  # so that the old numbers overlap those of the fill below
        filled.send("H", "11=o|")
    filled.pipe.drop()
    peer = venue.fix("ALDR-FIX1")
    seller = venue.cmi("BRCH-C1")
    before_the_fill = venue.state.seq
    seller.order("s", "sell", quantity=1)
    assert fills(peer) == ["14=1|97=Y", "14=2"]
    venue.journal.query("DELETE FROM batches WHERE last_seq <= ?", before_the_fill)
    peer.send("2", "7=2|16=0|")
    assert fills(peer) == ["14=2"]


class Engine:
    """A client that reads in sequence, as a real engine does, and may die with messages unread."""

    def __init__(self, venue):
        self.venue = venue
        self.booked = {}  # the CumQty of each ExecID, in the order first seen
        self.log_on(reset=True)

    def log_on(self, reset, tells_next=False):
        self.expected = 1 if reset else self.expected
        self.asked, self.has_begun = tells_next, False
        self.peer = self.venue.connect_fix("ALDR-FIX1", next_number=1 if reset else self.peer.next_number)
        self.peer.send("A", f"98=0|108=5|{'141=Y|' * reset}{f'789={self.expected}|' * tells_next}")

    def log_out(self):
        """Only from a session that it knows to have begun. It then reads on, but says no more."""
        if not self.has_begun:
            self.read()
        self.peer.log_out()
        self.read(answers=False)

    def read(self, answers=True):
        while messages := self.peer.read():
            for message in messages:
                self._take(message, answers and not self.peer.pipe.closed)

    def _take(self, message, answers):
        number, kind = int(message[34]), message[35]
        self.has_begun = True
        if kind == "2" and answers:
            self.peer.send("4", f"123=Y|36={self.peer.next_number}|", number=int(message[7]), again=True)
        if number > self.expected and answers and not self.asked:
            self.asked = True
            self.peer.send("2", f"7={self.expected}|16=0|")
        if number != self.expected:
            return
        self.expected, self.asked = int(message[36]) if kind == "4" else number + 1, False
        if kind == "1" and answers:
            self.peer.send("0", f"112={message[112]}|")
        elif message.get(32, "0") != "0":
            assert message[17] not in self.booked or message.get(97) == "Y", "a fill came twice as new"
            self.booked.setdefault(message[17], int(message[14]))


@pytest.mark.parametrize("few", [0, mailbox.FEW])
@pytest.mark.parametrize("seed", range(4))
def test_whatever_happens_every_fill_is_booked_once_and_in_order(venue, monkeypatch, seed, few):
    monkeypatch.setattr(mailbox, "FEW", few)
    luck, engine, sold = random.Random(seed), Engine(venue), 0
    engine.peer.order("o", quantity=1_000, tif="gtc")
    for _ in range(250):
        step = luck.choice(
            ["sell"] * 3 + ["read", "speak", "speak", "wait", "silence", "drop", "out", "crash"]
        )
        if step == "sell":
            sell(venue)
            sold += 1
        elif engine.peer.pipe.closed:
            engine.log_on(reset=luck.random() < 0.6, tells_next=luck.random() < 0.3)
        elif step == "read":
            engine.read()
        elif step == "speak":
            engine.peer.send("0")
        elif step == "wait":
            venue.advance(3)
        elif step == "silence":
            venue.run("fault ALDR-FIX1 silence")
            sell(venue)
            sold += 1
            venue.run("fault ALDR-FIX1 clear")
        elif step == "drop":
            engine.peer.pipe.drop()
        elif step == "out":
            engine.log_out()
        else:
            venue.restart()
    engine.peer.pipe.drop()
    engine.log_on(reset=True)
    engine.read()
    assert list(engine.booked.values()) == list(range(1, sold + 1))


def test_a_reset_reads_few_rows_in_one_step_however_the_unread_reports_are_spread(monkeypatch):
    venue = Venue()
    peer = venue.fix("ALDR-FIX1")
    for number in range(100):
        peer.order(str(number), tif="gtc")
    peer.pipe.drop()
    for number in range(100):
        venue.run(f"cancel ALDR-FIX1 {number}")
    again, read = venue.connect_fix("ALDR-FIX1"), Mock(wraps=venue.journal.mail_in)
    monkeypatch.setattr(venue.journal, "mail_in", read)
    again.pipe.connection.receive(again.encode("A", "98=0|108=30|141=Y|"))
    assert read.call_count <= mailbox.FEW_ROWS
    venue.settle()
    assert [name for what, name, _ in again.news() if what == "cancelled"] == [*map(str, range(100))]
