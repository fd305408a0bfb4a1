"""Every role against every verb. The exchange decides, whatever a console shows."""

import pytest

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.control import dispatch, grammar, verbs
from mock_exchange.control.operator_session import OperatorSession
from tests.support.exercises import ENDED, RINGING
from tests.support.operators import key_line, with_operators
from tests.support.peers import CALL
from tests.support.venue import CONFIG, Venue, finish

EVERYONE, DESK_AND_FIRM, DESK = {"desk", "alder", "watcher"}, {"desk", "alder"}, {"desk"}
WHO_MAY = {
    **dict.fromkeys(
        ["status", "clients", "client ALDR-Q1", "orders", "quotes", "series", f"book {CALL}"], EVERYONE
    ),
    **dict.fromkeys(["chain", "symbols", "report", "blocks", "limits", "events", "event 2"], EVERYONE),
    **dict.fromkeys(
        ["kill ALDR", "block ALDR", "unblock ALDX", "engage ALDR", "reset ALDR", "cancel ALDR-Q1 mine"],
        DESK_AND_FIRM,
    ),
    **dict.fromkeys(
        ["fault ALDR-Q1 drop", "misbehave ALDR-Q1 stop", "move SPY -1.5", "end-day", "next-day", "failover"],
        DESK,
    ),
    **dict.fromkeys(
        ["logoff ALDR-Q1", "set ALDR-Q1 cancel_on_reject on", "limit ALDR volume 5"], DESK_AND_FIRM
    ),
    **dict.fromkeys(["script ALDR-Q1 ack hold", "release ALDR-Q1 --clear"], DESK),
    **dict.fromkeys(["scripts", "messages ALDR-Q1", "order ALDR-Q1 mine"], EVERYONE),
    "fill ALDR-Q1 mine": DESK,
    "revoke watcher": DESK,
    "request-unblock ALDR": DESK_AND_FIRM,
    **dict.fromkeys(["halts", "market"], EVERYONE),
    "ping ALDR-Q1 --dry-run": DESK_AND_FIRM,
    f"grant new viewer --key '{key_line('new')}'": DESK,
    **dict.fromkeys(["alerts", "firms", "trades", "positions"], EVERYONE),
    **dict.fromkeys(["halt SPY", "resume AAPL", "reload"], DESK),
    f"reference {CALL} 4.10 4.30": DESK,
    **dict.fromkeys(["bust 1", "adjust 1 4.05", "review"], DESK),
    "errors": EVERYONE,
    "exercise": EVERYONE,
    "answer 1": DESK,
    "debrief": {"desk", "watcher"},
    "ack all": DESK_AND_FIRM,
    **dict.fromkeys(["incidents", "servers", "handover"], EVERYONE),
    **dict.fromkeys(["own 1", "close 1 --cause cable"], DESK),
    "note 1 rang them": DESK_AND_FIRM,
    "operators": {"desk", "watcher"},
}


@pytest.fixture
def venue(tmp_path):
    venue = Venue(with_operators(CONFIG), tmp_path / "journal.db")
    venue.exchange.context.logs_by_default = lambda client: True
    alder, cedar = venue.cmi("ALDR-Q1"), venue.cmi("CEDR-Q1")
    venue.cedar = cedar
    venue.source.simulated, venue.source.tell_simulation = {"ALDR-Q1"}, lambda line: None
    venue.source.venue_file.text = with_operators(CONFIG).replace('"AAPL"]', '"AAPL", "QQQ"]')
    alder.order("mine")
    cedar.quote("theirs")
    cedar.order("theirs", "sell", quantity=1)
    cedar.order("theirs-too")
    venue.run("block ALDX", "alder")
    venue.run("block ALDR --underlying AAPL")
    venue.run("block CEDR")
    venue.run("script ALDR-Q1 replace lose")
    venue.run("script CEDR-Q1 replace lose")
    venue.run("halt AAPL")
    venue.run("limit CEDR volume 100")
    for client in ("ALDR-Q2", "BRCH-C1"):
        venue.cmi(client).pipe.drop()
    venue.ask(verbs.Narrate(progress=ENDED))
    venue.ask(verbs.Narrate(progress=RINGING))
    return venue


def test_the_table_here_has_every_verb():
    assert {line.split()[0] for line in WHO_MAY} == set(grammar.listed())


@pytest.mark.parametrize("operator", sorted(EVERYONE))
@pytest.mark.parametrize("line", WHO_MAY, ids=lambda line: line.split()[0])
def test_every_role_against_every_verb(venue, line, operator):
    allowed = operator in WHO_MAY[line]
    seq, is_action = venue.state.seq, issubclass(verbs.VERBS[line.split()[0]], verbs.Action)
    if "--dry-run" in line:  # the real thing would wait for the client
        is_action, line = False, line if allowed else line.removesuffix(" --dry-run")
    if allowed:
        venue.run(line, operator)
        recorded = {event.operator for event in venue.run("events") if event.seq > seq} - {None}
        assert recorded == ({operator} if is_action else set())
    else:
        with pytest.raises(Forbidden):
            venue.run(line, operator)
        assert [(event.seq, event.operator) for event in venue.events("refused")] == [(seq + 1, operator)]
        assert venue.state.seq == seq + 1


@pytest.mark.parametrize("line", [line for line, who in WHO_MAY.items() if "alder" in who])
def test_a_firm_never_sees_another(venue, line):
    shown = repr(venue.run(line, "alder"))
    assert not any(word in shown for word in ("CEDR", "Cedar", "BRCH", "theirs"))


def test_a_firms_totals_and_completions_are_its_own(venue):
    status = venue.run("status", "alder")
    assert (status.live, status.orders, status.quotes, status.blocks) == (1, 1, 0, 2)
    assert "CEDR" not in repr(venue.ask(verbs.Completions(), "alder"))


@pytest.mark.parametrize(
    "line",
    [
        "kill CEDR",
        "kill ALDR --client CEDR-Q1",
        "block --firm 'Cedar Options'",
        "unblock CEDR",
        "reset CEDR",
        "engage CEDR",
        "cancel CEDR-Q1 theirs-too",
        "logoff CEDR-Q1",
        "set CEDR-Q1 cancel_on_reject on",
        "limit CEDR volume 5",
        "limit ALDR,CEDR volume 5",
        "client CEDR-Q1",
        "orders --efid CEDR",
        "quotes --client CEDR-Q1",
        "events --efid CEDR",
    ],
)
def test_a_firm_cannot_reach_another(venue, line):
    with pytest.raises(Forbidden, match="of Alder Markets"):
        venue.run(line, "alder")
    assert venue.events("refused")[0].operator == "alder"
    assert len(venue.resting("CEDR-Q1")) == 3


def test_a_firm_cannot_open_anothers_event(venue):
    with pytest.raises(Refused, match="not among those that you can see"):
        venue.run(f"event {venue.events('limit')[0].seq}", "alder")


def test_a_read_only_connection_changes_nothing(venue):
    with pytest.raises(Forbidden, match="read-only"):
        finish(dispatch.ask(OperatorSession(venue.source, "me", read_only=True), verbs.Kill(efid="ALDR")))


def test_a_revocation_reaches_a_seat_already_taken_and_outlasts_a_restart(venue):
    session = OperatorSession(venue.source, "", "alder")
    venue.run("revoke alder")
    with pytest.raises(Refused, match="not an operator"):
        finish(dispatch.ask(session, verbs.Status()))
    venue.restart()
    assert [row.name for row in venue.run("operators")] == ["desk", "watcher"]


def test_a_key_stands_for_one_operator(venue):
    with pytest.raises(BadInput, match="have the same key"):
        venue.run(f"grant other desk --key '{key_line('alder')}'")
