"""Cboe's port controls, which hold on every protocol."""

import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.config import reader
from tests.support import boe, cboe
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(cboe.VENUE)


def trip(venue, narrowing=""):
    venue.run(f"limit ALDR count 1 {narrowing}")
    venue.cmi("ALDR-Q2").order("tripper")
    venue.cmi("BRCH-C1").order("taker", "sell")


def test_the_dialect_takes_cboes_defaults_and_every_other_client_keeps_its_own(venue):
    port, binary, standard = (
        venue.state.accounts[f"ALDR-{each}"].client for each in ("PORT1", "BOE1", "FIX1")
    )
    assert (port.efid_risk_reset, binary.efid_risk_reset, standard.efid_risk_reset) == (False, True, True)
    assert (port.disconnect_rule, port.max_messages_per_second) == ("port", 5_000)


@pytest.mark.parametrize("is_allowed", [True, False])
def test_only_a_port_with_efid_risk_reset_lifts_an_efids_trip(venue, alder, is_allowed):
    venue.run(f"set {alder.client} efid_risk_reset {is_allowed}")
    trip(venue)
    alder.order("o", reset="efid")
    assert alder.news() == [("accepted", "o", None) if is_allowed else ("rejected", "o", "reset-disabled")]


def test_an_underlying_can_always_be_reset(venue):
    trip(venue, "--underlying SPY")
    cboe.log_on(venue, "ALDR-PORT1").order("o", more="7692=S|")
    assert venue.resting() == ["o"]


def test_lifting_a_lockout_lifts_no_trip_with_it(venue):
    trip(venue)
    port = cboe.log_on(venue, "ALDR-PORT1")
    port.kill("7700=FML")
    port.order("o", more="7692=SF|")
    assert port.one()[58].startswith("A: reset-disabled")
    assert [block.kind for block in venue.state.blocks] == ["risk-monitor"]


@pytest.mark.parametrize(("letters", "result"), [("F", "D"), ("G", "D"), ("E", "Y"), ("S", "Y")])
def test_boe_answers_d_where_such_resets_are_disabled(venue, letters, result):
    venue.run("set ALDR-BOE1 efid_risk_reset off")
    trip(venue)
    port = boe.log_on(venue, "ALDR-BOE1")
    port.send("reset", id="r", letters=letters, efid="ALDR", root="SPY")
    assert (port.news(), len(venue.state.blocks)) == ([("reset", "r", result)], 1)


def test_default_prevent_match_is_for_orders_and_quotes_that_give_none(venue, alder):
    venue.run(f"set {alder.client} default_prevent_match NF")
    alder.quote("q")
    alder.order("o", price="4.30")
    assert (alder.news()[-1], venue.trades()) == (("cancelled", "o", "self-trade"), [])
    venue.run(f"set {alder.client} default_prevent_match off")
    alder.order("again", price="4.30")
    assert len(venue.trades()) == 1


def test_default_prevent_match_reaches_boe_quotes_and_yields_to_an_orders_own(venue):
    for client in ("ALDR-BQ1", "ALDR-PORT1"):
        venue.run(f"set {client} default_prevent_match NF")
    boe.log_on(venue, "ALDR-BQ1").quote("q")
    cboe.log_on(venue, "ALDR-PORT1").order("o", price="4.30", more="7928=OF|")
    assert (venue.resting(), venue.trades()) == (["o", "q"], [])  # the quote's bid is left


def test_new_interest_is_refused_once_the_last_drop_copy_has_been_away_too_long(venue, alder):
    alder.attentive = True
    venue.run(f"set {alder.client} drop_copy_grace_seconds 30")
    drop = cboe.log_on(venue, "ALDR-ODROP")
    venue.advance(40)
    drop.pipe.drop()
    venue.advance(29.999)
    alder.order("in time")
    venue.advance(0.001)
    alder.order("late")
    alder.quote("q")
    alder.cancel("in time")
    cboe.log_on(venue, "ALDR-ODROP")
    alder.order("back")
    assert alder.news() == [
        ("accepted", "in time", None),
        ("rejected", "late", "no-drop-copy"),
        ("rejected", "q", "no-drop-copy"),
        ("cancelled", "in time", None),
        ("accepted", "back", None),
    ]


def test_a_drop_copy_that_never_came_is_away_from_the_first_start(venue):
    venue.run("set ALDR-BQ1 drop_copy_grace_seconds 30")
    venue.advance(30)
    venue.restart()
    boe.log_on(venue, "ALDR-BQ1").quote("q")
    assert venue.resting() == []


@pytest.mark.parametrize(
    ("lines", "error"),
    [
        ('api = "cmi2"\nfix_dialect = "cboe"', 'only for a client with api = "fix"'),
        ('api = "fix"\nport_kind = "purge"', 'or fix_dialect = "cboe"'),
        ('api = "fix"\nfix_dialect = "cboe"\nport_kind = "quoting"', "no quotes over FIX"),
        (
            'api = "fix"\nfix_dialect = "cboe"\nport_kind = "purge"\ndrop_copy = "all"',
            "cannot be a drop copy",
        ),
        ('api = "fix"\nfix_dialect = "cboe"\nfix_reports = "echo"', "fix_reports is not for"),
        ('api = "fix"\ndefault_prevent_match = "NX"', "then F or M"),
        ('api = "fix"\ndrop_copy_grace_seconds = 30', "Alder Markets has none"),
        ('api = "fix"\ndrop_copy = "all"\ndrop_copy_grace_seconds = 30', "goes on each client whose"),
    ],
)
def test_a_setting_that_could_not_work_is_refused(lines, error):
    with pytest.raises(BadInput, match=error):
        reader.parse(f'{CONFIG}[[clients]]\nid = "NEW"\nfirm = "Alder Markets"\nefid = "ALDR"\n{lines}')
