"""One seed drives runaways, failing links, operators and crashes.

After every step, each incident's state and figures, and the sentences of one's report, agree with the twin.
"""

import os
import random
import re
from contextlib import suppress

import pytest

from console.output.report import telling
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.units import SECOND
from mock_exchange.control import verbs
from mock_exchange.engine.records import incidents
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import recover
from tests.support.incident_twin import IncidentTwin
from tests.support.incidents import ON_CAS_1, ON_CAS_2, Floor
from tests.support.peers import AAPL, CALL
from tests.support.states import fingerprint

FIRST_SEED, LAST_SEED = map(int, os.environ.get("PITWATCH_SEEDS", "1-2").split("-"))
STEPS = 90
CLIENTS = [*ON_CAS_1, *ON_CAS_2]
CULPRITS = ["BRCH-C1", "ALDR-Q2"]
VERBS = (
    *("kill {efid}", "kill {efid} --block", "block {efid}", "block {efid} --underlying SPY", "engage {efid}"),
    *["unblock {efid}", "reset {efid}", "reset CEDR", "resume {underlying}"] * 3,
    *("halt {underlying}", "logoff {client}", "logoff CAS-1", "fault CAS-1 drop"),
    *("fault CAS-1 silence --for 9", "fault {client} silence --for 5"),
    *("limit CEDR volume 90 --window 3", "limit CEDR volume off --window 3"),
    *("set {client} duplicate_protection 25,2", "set {client} duplicate_protection off"),
    *["ack all", "own {incident}", "note {incident} rang them", "close {incident} --cause found"] * 2,
)


class World:
    def __init__(self, seed, path):
        self.random = random.Random(seed)
        self.floor = Floor(path)
        self.twin, self.seq = IncidentTwin(), 0
        self.running = {}  # the series in which each culprit is running away
        self.sentences = set()

    def act(self):
        floor, pick = self.floor, self.random.choice
        client, luck = pick(CULPRITS), self.random.random()
        floor.advance(0.001)  # so that no trade is at the very moment at which an episode ends
        if luck < 0.5:
            terms = {"client": client, "efid": client[:4], "underlying": pick(["SPY", "AAPL"])}
            with suppress(Refused):
                floor.run(pick(VERBS).format(incident=pick([*floor.state.incidents.open, 0]), **terms))
        elif luck < 0.65:
            self.running[client] = pick([CALL, CALL, AAPL, None, None])
        elif luck < 0.68:
            floor.restart()
            floor.settle()
        elif luck < 0.85:
            self.come_back()
        else:
            self.let_time_pass(3)
        self.check()
        floor.advance(0.001)
        self.let_time_pass(0.5)

    def come_back(self):
        floor = self.floor
        for client in CLIENTS:
            if not floor.state.accounts[client].logged_on and not floor.row(client).fault:
                floor.on[client].pipe.drop() if floor.on[client] in floor.peers else None
                floor.log_on(client)
        floor.on["CEDR-Q1"].quote("again", size=900_000)

    def let_time_pass(self, seconds):
        floor = self.floor
        for _ in range(round(seconds * 10)):
            for client, series in self.running.items():
                if series and not floor.on[client].pipe.closed:
                    floor.take(client, 1_000, 0.001, series=series)
            floor.advance(0.1)
        floor.beat()

    def check(self):
        floor, twin, state = self.floor, self.twin, self.floor.state
        for event in floor.journal.events_after(self.seq):
            twin.enter(event)
        self.seq = state.seq
        twin.check(state)
        rows, kept = floor.run("incidents --all"), state.incidents.by_id
        told = [each.event for incident in kept.values() for each in incident.episodes.values()]
        assert all(told.count(each.seq) == 1 for each in twin.losses), "a logoff is in no incident, or in two"
        for row in rows:
            leading = kept[row.id].leading
            if row.state != "closed":
                trades, _, turnover, loss = twin.cost(leading)
                assert (row.trades, row.turnover, row.loss) == (trades, turnover, loss)
            if row.kind == "runaway":
                assert set(row.clients) <= set(CULPRITS)
                self.check_that_harm_is_active(row, leading[-1])
        assert (floor.run("status").banner is None) <= all(row.state != "active" for row in rows)
        if rows:
            self.check_report(self.random.choice(rows))

    def check_that_harm_is_active(self, row, episode):
        """It is sampled once a second, so two seconds of accepted orders must have been seen."""
        if row.state == "contained" and episode.ended is None:
            since = max(episode.stop.time, self.floor.state.now - 3 * SECOND)
            assert sum(time > since for time in self.twin.accepted[episode.client]) < 22

    def check_report(self, row):
        report = verbs.Report(incident=row.id)
        story, twin = report.read(self.floor.ask(report)).lead, self.twin
        words, record = telling.summary(story, str, str), story.incident

        def says(phrase):
            self.sentences |= {phrase} if phrase in words else set()
            return phrase in words

        assert (record.state, record.owner, len(record.notes)) == (row.state, row.owner, len(row.notes))
        stopped = story.stopped
        assert says("had not been lifted") == bool(
            stopped and stopped.sets and not twin.is_lifted(stopped.seq)
        )
        if row.state == "closed":  # its record ends there, and what it has traded since is not checked
            return
        if story.kind == "runaway":
            stop = story.episode.stop
            assert says("Nothing had stopped it") == (stop is None)
            assert says("stopped it after") == bool(stop and stop.how in ("block", "halt", "logoff"))
            assert says("died down") == bool(stop and stop.how == "itself")
            assert f"ran away at {record.began}" in words
        if story.kind in ("runaway", "logoff", "outage") and story.incident:
            trades, contracts, turnover, loss = twin.cost(
                [story.episode] if story.kind == "logoff" else record.leading
            )
            figures = re.search(r"([\d,]+) contracts? in ([\d,]+) trades?, for \$([\d,]+) of premium", words)
            assert says("traded nothing") == (not trades)
            if trades:
                assert [int(each.replace(",", "")) for each in figures.groups()] == [
                    contracts,
                    trades,
                    turnover,
                ]
                assert says("no market to judge") if loss is None else f"${abs(loss):,} against" in words


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(FIRST_SEED, LAST_SEED + 1), ids="seed {}".format)
def test_incidents_and_their_reports_agree_with_the_twin(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 30_000)
    monkeypatch.setattr(incidents.Incidents.__init__, "__defaults__", (1_000, 1_000))  # so that all are kept
    world, step = World(seed, tmp_path / "journal.db"), 0
    try:
        while step < (STEPS if len(world.sentences) > 2 else 5 * STEPS):
            step += 1
            world.act()
            world.check()
    except Exception as failure:
        failure.add_note(f"at step {step}; repeat it with: make simulate SEEDS={seed}-{seed}")
        raise
    state = world.floor.state
    assert fingerprint(recover(world.floor.journal), state.now) == fingerprint(state)
    assert len(world.sentences) > 2
