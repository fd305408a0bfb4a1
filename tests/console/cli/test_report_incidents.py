"""What a report makes of an incident, on one page and as HTML."""

import itertools
import json
import re
import shutil
from html.parser import HTMLParser

import pytest

from console.output.operate import operate
from console.output.report import text
from console.output.report.wording import compose
from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from tests.support.docs import ROOT
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue

PAGE_LINES = 60
HOSTILE = '<script>alert(1)</script><img src="x">&amp;|'

names = map(str, itertools.count())


@pytest.fixture
def venue(tmp_path, monkeypatch):
    monkeypatch.setenv("PITWATCH_DATA", str(tmp_path))
    return Venue(with_operators(CONFIG), tmp_path / "journal.db")


@pytest.fixture
def send(venue):
    """BRCH-C1 has bought one contract a second for 20 s, at $430 each."""
    maker, taker = venue.cmi("CEDR-Q1"), venue.cmi("BRCH-C1")
    maker.attentive = taker.attentive = True
    maker.quote("q", size=9_999)

    def send(rate, seconds):
        for _ in range(rate * seconds):
            taker.order(next(names), price="4.30", quantity=1, tif="ioc")
            venue.advance(1 / rate)

    send(1, 20)
    return send


@pytest.fixture
def runaway(venue, send):
    send(20, 6)
    venue.run("ack 1", "desk")
    send(20, 2)
    venue.run(f"kill BRCH --block --reason '{HOSTILE}'", "desk")
    send(20, 2)


def cells(out, first):
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in out.splitlines())
    return [row for row in rows if row[:1] == [first]]


@pytest.mark.parametrize("late", [0.1, 0.45, 0.9])
def test_the_alert_and_the_report_give_one_cost(pitwatch, venue, send, late):
    venue.advance(late)
    send(20, 5)
    venue.run("kill BRCH --block")
    send(20, 2)
    premium = venue.run("alerts")[0].figures["premium"]
    assert 100 <= premium / 430 <= 102
    out = pitwatch("report")[1]
    assert f"for ${premium:,} of premium" in out
    assert "stopped it after 5 s" in out


@pytest.mark.usefixtures("runaway")
@pytest.mark.parametrize("options", ["", "--alert 1", "--client brch-c1", "--efid BRCH"])
def test_a_runaway_is_priced_and_timed(pitwatch, venue, options):
    status, out, _ = pitwatch(f"report {options}")
    assert (status, out.splitlines()[0]) == (0, "# Incident report: BRCH-C1 ran away")
    assert "(Birch Securities, EFID BRCH)" in out
    assert "160 contracts in 160 trades, for $68,800 of premium" in out
    assert ("Counterparties: CEDR $68,800" in out) == (options in ("", "--alert 1"))
    assert cells(out, "SPY 17Dec49 500 C")[0][1:] == ["bought", "160", "160", "4.30", "$68,800", "$1,600"]
    noticed = (venue.events("alert")[0].time - venue.events("kill")[0].time).total_seconds() + 8
    after = [cells(out, step)[0][2] for step in ("alert", "acknowledged", "stopped")]
    assert after == [f"{noticed:g} s", "6 s", "8 s"]
    assert "The operator desk stopped it after 8 s. That had not been lifted" in out


@pytest.mark.parametrize("attempt", ["kill BRCH", "block BRCH --underlying AAPL", "kill BRCH --block"])
def test_what_did_not_hold_did_not_stop_it(pitwatch, venue, send, attempt):
    send(20, 4)
    venue.run(attempt, "desk")
    send(20, 4)
    if attempt.endswith("--block"):
        venue.run("unblock BRCH")
    send(20, 8)
    assert "Nothing had stopped it" in pitwatch("report")[1]
    venue.run("block BRCH")
    out = pitwatch("report")[1]
    assert [cells(out, step)[0][2] for step in ("tried", "stopped")] == ["4 s", "16 s"]


def test_halting_its_underlying_stops_it_too(pitwatch, venue, send):
    send(20, 4)
    venue.run("halt SPY")
    send(20, 4)
    assert "The operator desk stopped it after 4 s" in pitwatch("report")[1]


@pytest.mark.usefixtures("runaway")
def test_any_event_of_an_incident_opens_its_report(pitwatch, venue):
    for kind in ("kill", "ack", "alert"):
        assert "BRCH-C1 ran away" in pitwatch(f"report --event {venue.events(kind)[0].seq}")[1]
    assert (
        "# Incident report: logon, CEDR-Q1" in pitwatch(f"report --event {venue.events('logon')[0].seq}")[1]
    )
    assert "CEDR-Q1" not in {each["client"] for each in json.loads(pitwatch("report --alert 1 --json")[1])}
    assert pitwatch("report --alert 99")[::2] == (
        1,
        "pitwatch: the audit trail that you may read has no alert 99\n",
    )


@pytest.mark.usefixtures("runaway")
def test_it_fits_a_page_however_much_happened_and_full_has_the_rest(pitwatch, venue):
    for number in range(40):
        venue.cmi("ALDR-Q1").pipe.drop()
        venue.advance(0.01)
        venue.run(f"limit ALDR volume {number + 1} --reason {'x' * 500}")
    page, full = pitwatch("report")[1], pitwatch("report --full")[1]
    assert len(page.splitlines()) <= PAGE_LINES
    assert "BRCH-C1 ran away" in page
    assert "--full has 35 more" in page
    assert (full.count("ALDR-Q1 was logged off"), full.count("| bought |")) == (40, 160 + 1)


@pytest.mark.usefixtures("send")
def test_without_an_incident_it_says_so_and_gives_the_trading(pitwatch):
    assert "The venue traded $8,600" in pitwatch("report")[1]
    out = pitwatch("report --client CEDR-Q1")[1]
    assert "no incident" in out
    assert "it paid $0 and received $8,600" in out


@pytest.mark.usefixtures("runaway")
def test_trades_that_retention_has_taken_are_not_passed_off_as_none(pitwatch, venue):
    venue.journal.query("DELETE FROM batches WHERE last_seq < ?", venue.events("kill")[0].seq)
    out = pitwatch("report")[1]
    assert "an unknown amount" in out
    assert "no longer holds all of the trades" in out


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.text += data


@pytest.mark.usefixtures("runaway")
@pytest.mark.parametrize("options", ["", "--full", "--since 2031-01-01"])
def test_the_page_has_a_chart_fetches_nothing_and_keeps_outside_text_as_text(pitwatch, options):
    source = pitwatch(f"report --html {options}")[1]
    page = Page(source)
    assert {"svg", "polyline"} <= page.tags
    assert not page.tags & {"script", "img", "link", "a"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import", source)
    assert (HOSTILE in page.text) == ("--since" not in options)


@pytest.mark.usefixtures("send")
def test_the_page_is_saved_only_locally_and_never_over_another_kind_of_file(pitwatch, tmp_path):
    assert pitwatch(f"report --html {tmp_path}/r.html")[0] == 0
    assert (tmp_path / "r.html").read_text().startswith("<!DOCTYPE html>")
    assert "left as it is" in pitwatch(f"report --html {tmp_path}/journal.db")[2]
    with pytest.raises(BadInput, match="no file on the server"):
        operate(["report", "--html", f"{tmp_path}/other.html"], tmp_path)


@pytest.mark.usefixtures("runaway")
async def test_a_firm_reads_only_its_own(venue, tmp_path):
    own = venue.cmi("ALDR-Q1")
    own.order("mine", price="4.30")
    venue.run("kill ALDR")
    venue.run("end-day")
    async with venue.serving(tmp_path), ControlClient(tmp_path, operator="alder") as control:
        shown = "\n".join(text.markdown(compose(await control.ask(verbs.Report(full=True)))))
        shown += repr(await control.ask(verbs.Report(records=True)))
        assert "$2,150" in shown
        assert not any(word in shown for word in ("BRCH", "Birch", "CEDR", "Cedar"))
        with pytest.raises(Refused, match="has no alert 1"):
            await control.ask(verbs.Report(alert=1))
    with pytest.raises(Forbidden):
        venue.run("report --client BRCH-C1", "alder")


@pytest.mark.parametrize("options", ["", "--full", "--html"])
def test_a_journal_of_format_1(pitwatch, tmp_path, options):
    shutil.copy(ROOT / "tests/mock_exchange/journal/format-1.db", tmp_path / "journal.db")
    status, out, _ = pitwatch(f"report --data {tmp_path} --client ALDR-FIX1 {options}")
    assert (status, "$800" in out, "notional" in out) == (0, True, False)
