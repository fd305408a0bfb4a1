"""Owning, noting, closing and handing over; what a firm sees; and what a report then says."""

import re

import pytest

from console.output import handover
from console.output.report import html, text
from console.output.report.wording import compose
from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control import verbs
from mock_exchange.journal.reporting import findings
from tests.support.incidents import SERVERS, Floor

HOSTILE = "<script>alert(1)</script> [bold]|\x1b[2J"


@pytest.fixture
def stopped(floor):
    floor.take("BRCH-C1", 20, 4)
    floor.run("kill BRCH --block", "desk")
    return floor


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        ("own 7", Refused, "there is no incident 7"),
        ("note 0 x", Refused, "there is no incident 0"),
        ("close 7 --cause x", Refused, "there is no incident 7"),
        ("note 1 " + "x" * 501, BadInput, "a note may have 500 characters, not 501"),
        ("note 1 ' '", BadInput, "a note cannot be empty"),
        ("close 1", BadInput, "--cause TEXT"),
        ("close 1 --cause " + "x" * 501, BadInput, "a cause may have 500 characters"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_what_cannot_be_done_is_refused_by_name(stopped, line, error, words):
    before = stopped.run("incidents")
    with pytest.raises(error, match=words):
        stopped.run(line)
    assert stopped.run("incidents") == before


def test_an_active_incident_cannot_be_closed(floor):
    floor.take("BRCH-C1", 20, 4)
    with pytest.raises(Refused, match=r"still active.*kill BRCH --block"):
        floor.run("close 1 --cause x")


def test_its_record_survives_a_crash_and_reaches_the_report(stopped):
    stopped.run("own 1", "desk")
    stopped.ask(verbs.Note(id=1, text=HOSTILE), "desk")
    assert "Left undone: let BRCH-C1 back in" in stopped.run("close 1 --cause 'a bad deploy'", "desk").text
    stopped.restart()
    (row,) = stopped.run("incidents --all")
    assert (row.state, row.owner, row.cause, row.notes[0].text) == ("closed", "desk", "a bad deploy", HOSTILE)
    assert (stopped.run("incidents"), stopped.run("status").banner) == ([], None)
    with pytest.raises(Refused, match="closed already, by desk"):
        stopped.run("close 1 --cause again")

    report = verbs.Report(incident=1)
    document = compose(report.read(stopped.ask(report)))
    page, lines = html.page(document), "\n".join(text.markdown(document))
    assert "was closed by desk at" in lines
    assert "The cause: a bad deploy" in lines
    assert ("&lt;script&gt;" in page, "<script" in page, "\x1b" in page + lines) == (True, False, False)


def test_a_firm_sees_its_own_part_and_none_of_the_desks_words(floor):
    floor.run("fault CAS-1 drop")
    floor.run("note 1 SECRET", "desk")
    floor.run("note 1 ours", "alder")
    floor.run("close 1 --cause SECRET", "desk")
    (row,) = floor.run("incidents --all", "alder")
    assert (row.title, [note.text for note in row.notes]) == ("CAS-1 dropped: 2 clients of 1 firm", ["ours"])
    assert [note.text for note in floor.run("incidents --all")[0].notes] == ["SECRET", "ours"]
    lines = (
        "incidents --all",
        "status",
        "handover",
        "servers",
        "events",
        "events --kind incident,note,close",
    )
    shown = "".join(repr(floor.run(line, "alder")) for line in lines)
    shown += floor.report("--incident 1 --full", "alder") + floor.report("--client ALDR-Q1 --full")
    assert not re.search("SECRET|BRCH|Birch", shown)
    assert floor.state.incidents.by_id[1].seen_by("Birch Securities").notes == []


def test_a_firm_that_a_runaway_tripped_is_told_only_of_its_trip(floor):
    floor.on["ALDR-Q1"].quote("q", "4.15", "4.25", 900)
    floor.run("limit ALDR volume 60 --window 9")
    floor.take("BRCH-C1", 20, 4)
    assert floor.incidents() == [("runaway", "active", "BRCH-C1")]
    (row,) = floor.run("incidents", "alder")
    assert (row.id, row.kind, row.state, row.title) == (
        1,
        "trip",
        "contained",
        "ALDR tripped the Risk Monitor",
    )
    assert "BRCH" not in repr(floor.run("status", "alder")) + floor.report("--incident 1 --full", "alder")


def test_another_firms_incident_is_refused_as_if_there_were_none(stopped):
    for number in (1, 9):
        with pytest.raises(Forbidden, match=f"{number} is no incident of Alder Markets"):
            stopped.run(f"note {number} x", "alder")
        with pytest.raises(Refused, match=f"has no incident {number}"):
            stopped.report(f"--incident {number}", "alder")


def test_the_handover_has_all_that_is_open_or_in_force(stopped):
    for line in (
        "own 1",
        "note 1 fix due at 17:30",
        "halt AAPL --reason news",
        "fault CAS-2 delay 5 --for 900",
    ):
        stopped.run(line, "desk")
    stopped.run("limit ALDR volume 70")
    stopped.run("set ALDR-Q1 cancel_on_reject on")
    stopped.on["ALDR-Q1"].pipe.drop()
    stopped.run("close 2 --cause cable", "desk")
    stopped.advance(1)
    page = "\n".join(line for line, _ in handover.page(stopped.run("handover")))
    for words in (
        "1: BRCH-C1 ran away. It is contained, and desk has it.",
        "desk: fix due at 17:30",
        "kill-switch on BRCH, set by desk",
        "AAPL, halted by desk",
        "delay 5 ms on ALDR-Q2, ALDR-OLD, CEDR-Q1",
        "+ volume limit of ALDR a day: 70",
        "cancel_on_reject from false to true",
        "2: ALDR-Q1 was logged off. Closed by desk",
    ):
        assert words in page
    assert stopped.run("handover --since 0.5s").closed == []


def lifting_another_block(floor):
    floor.run("kill CEDR --block")
    floor.run(f"unblock CEDR --id {floor.run('block CEDR').blocks[0].id}")
    return f"--event {floor.events('kill')[0].seq}", "That had not been lifted", True


def resuming_another_underlying(floor):
    floor.take("BRCH-C1", 20, 4)
    for line in ("halt AAPL", "halt SPY", "resume AAPL"):
        floor.run(line)
    floor.take("BRCH-C1", 20, 4)
    return "", "stopped it after 4 s. That had not been lifted", True


def a_firm_resetting_its_own_block(floor):
    floor.run("engage ALDR", "alder")
    floor.run("reset ALDR", "alder")
    return f"--event {floor.events('kill')[0].seq}", "had not been lifted", False


def a_kill_that_was_pulled_twice(floor):
    for line in ("kill CEDR --block", "kill CEDR --block", "unblock CEDR"):
        floor.advance(1)
        floor.run(line)
    return f"--event {floor.events('kill')[1].seq}", "had not been lifted", False


@pytest.mark.parametrize("older", [False, True], ids=["format 3", "as formats 1 and 2 kept it"])
@pytest.mark.parametrize(
    "happen",
    [
        lifting_another_block,
        resuming_another_underlying,
        a_firm_resetting_its_own_block,
        a_kill_that_was_pulled_twice,
    ],
)
def test_a_report_says_of_each_block_what_is_so(floor, happen, older):
    options, words, is_said = happen(floor)
    if older:
        floor.journal.query("DELETE FROM audit WHERE entry ->> 'kind' = 'incident'")
        floor.journal.query("UPDATE audit SET entry = json_remove(entry, '$.effect', '$.why')")
    assert (words in floor.report(options)) == is_said


def test_a_block_is_known_to_be_lifted_after_its_firm_has_changed(floor):
    floor.run("block --firm 'Birch Securities'")
    floor.restart(SERVERS.replace('["BRCH"]', '["BRCH", "BRCX"]'))
    floor.run("unblock --firm 'Birch Securities'")
    assert "had not been lifted" not in floor.report(f"--event {floor.events('block')[0].seq}")


@pytest.mark.parametrize("late", [0.05, 0.5, 0.85])
def test_a_runaway_has_one_start_from_which_every_figure_counts(tmp_path, late):
    floor = Floor(tmp_path / "journal.db")
    floor.wait(2)
    floor.advance(late)
    floor.take("BRCH-C1", 20, 5)
    floor.run("kill BRCH --block")
    (row,), report = floor.run("incidents"), floor.report()
    began = f"{row.began.astimezone():%H:%M:%S.%f}"[:-3]
    assert began.endswith(f"02.{round(late * 1000):03}")
    assert f"ran away at {began}," in report
    assert re.search(rf"\| began +\| {began}", report)
    assert (row.contained - row.began).total_seconds() == 5
    assert "It lost $1,000 against the market" in report
    assert "stopped it after 5 s" in report


@pytest.mark.parametrize("width", [74, 190])
def test_on_a_screen_its_tables_wrap_within_a_cell(stopped, width):
    stopped.ask(verbs.Note(id=1, text="word " * 30))
    found = findings.gather(stopped.ask(verbs.Report()), findings.ReportQuery())
    lines = [line for line, _ in text.plain(compose(found), width) if "word" in line]
    assert (len(lines) > 1, max(map(len, lines)) <= width) == (width == 74, True)
    assert len({line.index("word") for line in lines}) == 1


def test_closing_names_a_block_that_still_holds_the_rest_of_the_firm(stopped):
    stopped.run("unblock BRCH --client BRCH-C1")
    assert "Still in force: kill-switch on BRCH, but not BRCH-C1." in stopped.run("close 1 --cause x").text


def test_the_handover_keeps_a_closed_incidents_unreviewed_trades(floor):
    floor.run("reference SPY491217C00505000 4.10 4.30")
    floor.on["ALDR-Q1"].order("bid", price="1.00", quantity=900, series="SPY491217C00505000")
    floor.take("BRCH-C1", 20, 4, side="sell", price="1.00", series="SPY491217C00505000")
    floor.run("kill BRCH --block")
    floor.run("close 1 --cause x")
    assert any("80 trades still to review" in line for line, _ in handover.page(floor.run("handover")))
