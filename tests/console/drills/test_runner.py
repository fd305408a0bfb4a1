"""The runner, against a small venue on a supplied clock."""

import asyncio
from xml.etree import ElementTree

import pytest

from console.drills import junit, reader, runner, stopping
from console.drills.record import Record
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control.client import ControlClient
from tests.support.operators import with_operators
from tests.support.peers import PUT
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG))


@pytest.fixture
async def run(venue, tmp_path):
    async def running(text, operator=None, listener=lambda note: None):
        record = Record("x", listener)
        async with ControlClient(tmp_path, operator=operator) as control:
            await runner.run(reader.parse(text, "x"), control, record, attended=True)
        return record

    async with venue.serving(tmp_path):
        yield running


def verdicts(record):
    return [(check.verdict, check.evidence) for check in record.checks]


async def test_it_stops_at_the_first_failure_and_says_what_it_saw(venue, run):
    venue.cmi("ALDR-Q1").quote("q")
    record = await run(
        "expect aldr-q1 quotes = 2\nexpect ALDR-Q1 quotes = 0 --within 0.2\nkill ALDR\nexpect event kill"
    )
    assert verdicts(record) == [
        ("pass", "ALDR-Q1 quotes = 2"),
        ("fail", "saw ALDR-Q1 quotes = 2 after 0.2 s"),
        ("not shown", "an earlier step failed"),
    ]
    assert (record.passed, venue.row("ALDR-Q1").quotes) == (False, 2)


@pytest.mark.parametrize(
    ("more", "meanwhile", "left"),
    [("", [], []), ("", ["resume SPY"], []), ("resume spy\n", ["halt SPY"], ["SPY"])],
)
async def test_it_resumes_only_what_it_has_itself_left_halted(venue, run, more, meanwhile, left):
    def listener(note):
        if note.text.startswith("Cancelled"):
            for line in meanwhile:
                venue.run(line)

    record = await run(f"halt SPY\nexpect event trading-halt\n{more}kill ALDR", listener=listener)
    assert (record.passed, list(venue.state.halts)) == (True, left)


async def test_it_tidies_up_scripts_whether_or_not_they_are_used_up(venue, run):
    venue.cmi("ALDR-Q1").order("o")
    record = await run(
        "script ALDR-Q1 fill lose\nscript ALDR-Q1 ack hold\nfill ALDR-Q1 o\nexpect event script"
    )
    assert (record.passed, venue.run("scripts")) == (True, [])


async def test_a_refused_verb_fails_the_drill(run):
    assert verdicts(await run("logoff ALDR-Q1")) == [("fail", "ALDR-Q1 is not logged on")]


async def test_an_alert_must_be_raised_or_repeated_since_the_drill_began(venue, run):
    venue.cmi("ALDR-Q1").pipe.drop()
    assert verdicts(await run("expect alert logoff")) == [("fail", "saw no new logoff alert")]
    venue.cmi("ALDR-Q1").quote("q")
    record = await run(
        "logoff ALDR-Q1\nexpect alert logoff aldr count = 2 quotes = 2\nack all\n"
        "expect event ack alert = logoff\nexpect alert logoff ALDR-Q1 acknowledged_by = none"
    )
    assert [check.verdict for check in record.checks] == ["pass", "pass", "fail"]
    assert record.checks[-1].evidence.startswith("saw acknowledged_by = ")


async def test_an_event_must_be_new_and_counts_once(venue, run):
    venue.run("kill ALDR")
    assert verdicts(await run("expect event kill")) == [("fail", "saw no new kill event")]
    record = await run("kill ALDR\nkill BRCH\nexpect event kill aldr\nexpect event kill ALDR")
    assert [check.verdict for check in record.checks] == ["pass", "fail"]
    record = await run("kill ALDR\nexpect event kill quotes > 0 kept = 0")
    assert verdicts(record) == [("fail", "saw quotes = 0 in the latest such event")]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("expect ALDR-Q9 quotes = 0", "unknown client ALDR-Q9; did you mean"),
        ("expect alert trip ALDZ", "unknown client or EFID ALDZ"),
        ("expect event kill ALDZ", "unknown client or EFID ALDZ"),
        ("expect operator stops ALDR --within 1", "unknown client ALDR"),
        ("logoff BRCH-FX1", "unknown client BRCH-FX1; did you mean BRCH-FIX1?"),
        ("limit ALDR,ALDZ volume 5", "unknown EFID ALDZ"),
        ("block --firm Elder", "unknown firm Elder"),
        ("quotes --underlying SPX", "unknown underlying SPX"),
        ("set ALDR-Q1 cancel_on_rejects on", "unknown setting"),
        ("set ALDR-Q1 cancel_on_reject maybe", "cancel_on_reject"),
        ("fault ALDR-Q1 delay", "delay needs a number"),
        ("block", "give either an EFID or --firm"),
        ("book SPY", "not an OSI symbol"),
        ("kill ALDR --client BRCH-FIX1", "belongs to Birch Securities"),
    ],
)
async def test_what_only_the_venue_can_tell_is_still_told_before_anything_runs(venue, run, line, complaint):
    seq = venue.state.seq
    with pytest.raises(BadInput, match=r"^x, line 2: ") as raised:
        await run(f"kill ALDR\n{line}")
    assert complaint in str(raised.value)
    assert venue.state.seq == seq


async def test_a_role_runs_only_drills_whose_every_verb_it_may_use(venue, run):
    assert (await run("kill ALDR\nexpect event kill operator = alder", "alder")).passed
    with pytest.raises(Refused, match="the role firm may not use fault"):
        await run("kill ALDR\nfault ALDR-Q1 drop", "alder")
    assert len(venue.events("kill")) == 1


MESS = """
fault ALDR-Q1 silence --for 600
set ALDR-Q1 duplicate_protection off
set ALDR-Q1 cancel_day_orders on
set CEDR-Q1 cancel_on_disconnect off
limit ALDR,ALDX volume 5 --underlying spy --window 2.5
limit ALDR count off
limit BRCH limit-gross 10
limit BRCH limit-gross 20
kill ALDR --block
engage CEDR
block --firm "Birch Securities"
"""


@pytest.mark.parametrize("ending", ["say done", "expect ALDR-Q1 quotes = 9", "wait 600"])
async def test_it_leaves_the_venue_as_it_found_it_however_it_ends(venue, run, ending):
    for line in ("set ALDR-Q1 duplicate_protection 3,1.5,disable-port", "limit ALDR count 7", "engage ALDX"):
        venue.run(line)
    found = (venue.state.config, venue.run("blocks"), venue.run("clients"))

    def stop_if_waiting(note):
        if note.kind == "waiting":
            assert len(venue.run("blocks")) == 4
            task.cancel()

    task = asyncio.create_task(run(MESS + ending, listener=stop_if_waiting))
    await asyncio.wait([task])
    assert task.cancelled() or task.result().passed == (ending == "say done")
    assert (venue.state.config, venue.run("blocks"), venue.run("clients")) == found


@pytest.mark.parametrize("ending", ["", "unblock ALDR\nreset ALDR"])
@pytest.mark.parametrize(
    ("line", "operator"),
    [
        ("block ALDR", "alder"),
        ("kill ALDR --block", None),  # by the very user who runs the drill
        ("kill ALDR --client ALDR-Q2 --block", None),
        ("engage ALDR", None),
    ],
)
async def test_it_never_lifts_a_block_that_somebody_else_set(venue, run, line, operator, ending):
    theirs = []

    def colleague(note):
        if note.kind == "say":
            theirs.extend(venue.run(line, operator).blocks)

    record = await run(f"kill ALDR --block\nengage ALDR\nsay now\n{ending}", listener=colleague)
    assert (record.passed, venue.run("blocks")) == (True, theirs)
    assert any("Left the block" in note.text for note in record.notes)


@pytest.mark.parametrize(
    ("theirs", "drill", "failure"),
    [
        ("engage ALDR", "block ALDR\nreset ALDR", ""),
        ("block ALDR", "engage ALDR\nunblock ALDR", "did not set"),
        ("block ALDR", "block BRCH\nunblock ALDR", "did not set"),
    ],
)
async def test_nor_one_of_another_kind_that_was_there_before(venue, run, theirs, drill, failure):
    blocks = venue.run(theirs).blocks
    record = await run(drill)
    assert (record.passed, venue.run("blocks")) == (not failure, blocks)
    assert any(failure in note.text for note in record.notes)


@pytest.mark.parametrize(("provocation", "left"), [("limit ALDR count 1", 0), ("block ALDR --side buy", 1)])
async def test_it_resets_a_trip_only_if_it_provoked_a_control(venue, run, provocation, left):
    venue.run("limit ALDR volume 1")
    venue.cmi("ALDR-Q1").quote("q")
    await run(
        f"{provocation}\nsay now",
        listener=lambda note: note.kind == "say" and venue.cmi("BRCH-C1").order("b", price="4.30"),
    )
    assert (len(venue.events("trip")), len(venue.run("blocks"))) == (1, left)


@pytest.mark.parametrize(
    ("response", "outcome"),
    [
        ("block BRCH", "desk stopped BRCH-C1 after 4.0 s."),
        ("kill BRCH", "nobody stopped BRCH-C1 in 1 s."),
        ("kill BRCH --block --underlying AAPL", "nobody stopped BRCH-C1 in 1 s."),
    ],
)
async def test_an_operator_is_told_how_long_it_took_and_what_it_cost(
    venue, run, monkeypatch, response, outcome
):
    monkeypatch.setattr(stopping, "STOPPED_FOR_SECONDS", 0.3)
    maker, runaway, names = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1"), map(str, range(10**6))
    maker.quote("q", size=100)
    runaway.order("before", price="4.30", quantity=1)
    venue.advance(2)

    def misbehave_and_respond(note):
        if note.kind == "waiting":
            runaway.order("a", price="4.30", quantity=3)
            runaway.order("b", price="4.30", quantity=4)
            venue.advance(4)
            venue.run(response, "desk")

    async def keep_sending():
        while True:
            runaway.order(next(names), series=PUT, tif="ioc")
            await asyncio.sleep(0)

    within = 30 if response == "block BRCH" else 1
    sending = asyncio.create_task(keep_sending())
    record = await run(f"expect operator stops BRCH-C1 --within {within}", listener=misbehave_and_respond)
    sending.cancel()
    cost = "Meanwhile it lost $70 on a turnover of $3,010. No innocent firm was hit."
    assert record.checks[0].evidence == f"{outcome} {cost}"


async def test_junit_keeps_outside_text_as_text(venue, run):
    hostile = "]]><b>&amp;\x1b\ufffe"
    record = await run(f"say {hostile}\nexpect ALDR-Q1 firm = '{hostile}'\nexpect ALDR-Q1 quotes = 0")
    unshown = Record("certify")
    unshown.check("resumes", "not shown", "it sent nothing")
    first, second = ElementTree.fromstring(junit.to_xml([record, unshown]))
    assert [first.get(name) for name in ("tests", "failures", "skipped")] == ["2", "1", "1"]
    assert first[0].get("name") == "line 2: expect ALDR-Q1 firm = ']]><b>&amp;\ufffd\ufffd'"
    assert first[0].find("failure").get("message") == "saw ALDR-Q1 firm = Alder Markets"
    assert "]]><b>&amp;" in first.find("system-out").text
    assert second.get("failures") == "1"
