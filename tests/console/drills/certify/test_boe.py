"""A rehearsal of a program that speaks BOE."""

import itertools

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from tests.support import boe
from tests.support.boe_books import BoeBooks
from tests.support.rehearsing import Stage
from tests.support.venue import Venue


class Program:
    subscribes = False

    def __init__(self, venue, client, beats_every=1, recovers=True, trades=True):
        self.client, self.books = client, BoeBooks(client, boe.ids_at(venue))
        self.beats_every, self.recovers, self.trades = beats_every, recovers, trades
        self.names = (f"o{number}" for number in itertools.count())
        self.quiet_until = self.beat_at = 0

    def start(self, connect):
        self.connect = connect
        self.books.connect(connect("boe"))

    def turn(self, now):
        peer = self.books.peer
        for message in self.books.take() if self.recovers else peer.read():
            if message.kind == "rejected" or (message.kind == "quoted" and "a" in message.results()):
                self.quiet_until = now + 3
        if peer.pipe.closed:
            peer.pipe.drop()
            if self.recovers:
                self.books.connect(self.connect("boe"))
            else:
                self.books.peer = boe.BoePeer(self.connect("boe"), self.client, peer.ids).log_on(replay="S")
        elif self.trades and now >= self.quiet_until:
            (peer.quote if "BQ" in self.client else peer.order)(next(self.names))
        elif now >= self.beat_at + self.beats_every:
            self.beat_at = now
            peer.send("heartbeat")


def stage(client="BRCH-BOE1", **habits):
    venue = Venue(boe.VENUE)
    return Stage(venue, Program(venue, client, **habits))


@pytest.mark.parametrize(
    ("habits", "verdicts", "evidence"),
    [
        ({}, "pppppp", "by logging in with its units' sequence numbers"),
        ({"client": "ALDR-BQ1"}, "pppnpp", "it had no order resting to be cancelled"),
        ({"recovers": False}, "pppfpp", "having asked to skip the replay"),
        ({"trades": False, "beats_every": 4}, "fppnnn", "long enough to be late"),
    ],
)
def test_the_six_points(habits, verdicts, evidence):
    findings = stage(**habits).rehearse()
    assert "".join(finding[0] for finding in findings) == verdicts, findings
    assert evidence in str(findings)


def test_a_purge_from_another_port_is_its_kill_switch():
    rehearsal = stage("ALDR-BQ1")

    def purge():
        rehearsal.program.trades = False
        boe.log_on(rehearsal.venue, "ALDR-BP1").kill("purge", "AS")

    rehearsal.cues["PULL YOUR OWN KILL SWITCH"] = 2, purge
    stall, kill = rehearsal.rehearse("stalled-feed", "kill-switch")
    assert stall == "not shown: its protocol has no market data"
    assert kill.startswith("pass: its book of 2 quotes and 0 orders was empty 2.0 s after the prompt")


def test_it_cannot_be_probed():
    with pytest.raises(Refused, match="has no heartbeat request"):
        stage().venue.ask(verbs.Probe(client="BRCH-BOE1"))
