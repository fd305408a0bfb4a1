import pytest

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.config.model import DuplicateProtection


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("cancel_on_reject", "ON", True),
        ("cancel-on-disconnect", "off", "off"),
        ("disconnect_rule", "Port", "port"),
        ("capacity", "n", "N"),
        ("max_messages_per_second", "1_000", 1_000),
        (
            "duplicate_protection",
            "3,0.5,disable-port",
            DuplicateProtection(count=3, window_seconds=0.5, action="disable-port"),
        ),
        (
            "duplicate_protection",
            "'{count = 4, window_seconds = 2}'",
            DuplicateProtection(count=4, window_seconds=2),
        ),
        ("duplicate_protection", "off", None),
    ],
)
def test_a_setting_is_typed_as_in_the_configuration(venue, key, typed, value):
    venue.run(f"set aldr-q1 {key} {typed}")
    assert getattr(venue.state.accounts["ALDR-Q1"].client, key.replace("-", "_")) == value


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("set ALDR-Q1 api fix", "api cannot be set live; choose cancel_day_orders"),
        ("set ALDR-Q1 cancel_on_reject perhaps", "must be true or false"),
        ("set ALDR-Q1 duplicate_protection 1,2", "count: must be a whole number from 2 to 10,000"),
        ("set ALDR-Q1 duplicate_protection 3", "window_seconds is missing"),
        ("set ALDR-Q9 capacity M", "unknown client ALDR-Q9; did you mean"),
        ("limit ALDR volume 0", "from 1 to 1,000,000,000,000, not 0"),
        ("limit ALDR volume -5", "from 1 to"),
        ("limit ALDR volume 1.5", "a whole number"),
        ("limit ALDR volume 1,5", "a whole number"),
        ("limit ALDR volume lots", "a whole number"),
        ("limit ALDR volume 5 --window 0", "from 0.001 to 86,400"),
        ("limit ALDR,BRCH volume 5", "one firm"),
        ("limit ALDR volume off", "there is no such limit"),
        ("limit ALDR limit-net 0", "from 1 to"),
        ("limit ALDR limit-net 5 --window 3", "covers a whole firm and day"),
        ("kill ALDR --client BRCH-C1", "belongs to Birch Securities"),
        ("kill ALDR --underlying SPX", "did you mean SPY?"),
        ("block ALDR --client BRCH-C1", "belongs to Birch Securities"),
        ("cancel ALDR-Q1 o", "has no open order o"),
        ("misbehave ALDR-Q1 runaway", "is not simulated"),
    ],
)
def test_nonsense_is_refused_with_what_is_allowed_and_goes_on_the_record(venue, line, error):
    before = venue.state.config
    with pytest.raises(PitwatchError, match=error):
        venue.run(f"{line} --reason because")
    (refusal,) = venue.events("refused")
    assert (refusal.operator, refusal.reason, venue.state.config) == ("desk", "because", before)


def test_a_new_count_leaves_the_action_as_it_was(venue):
    venue.run("set ALDR-Q1 duplicate_protection 3,2,disable-port")
    assert venue.run("set ALDR-Q1 duplicate_protection 9").text.endswith("disable-port after 9 within 2 s.")


def test_a_limit_may_be_written_with_separators(venue):
    assert (
        venue.run("limit ALDR notional 1,000,000 --window 5").text
        == "Set the notional limit of ALDR to 1,000,000 within 5 s"
        " (in notional, which is $100,000,000 of premium)."
    )


@pytest.mark.parametrize(
    ("typed", "notional"),
    [
        ("$6M", 60_000),
        ("$6.00m", 60_000),
        ("$250,000", 2_500),
        ("$1.5B", 15_000_000),
        ("$2.3K", 23),
        ("600", 600),
    ],
)
@pytest.mark.parametrize("measure", ["notional", "limit-gross"])
def test_a_limit_may_be_typed_in_dollars_and_a_bare_number_is_notional(venue, measure, typed, notional):
    venue.run(f"limit ALDR {measure} {typed}")
    assert [(row.limit, row.limit_premium) for row in venue.run("limits")] == [(notional, notional * 100)]


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ("volume $6M", "not in dollars"),
        ("notional $150", r"multiple of \$100"),
        ("notional $0", "from 1 to"),
        ("notional $999999T", "from 1 to"),
        # The last four are what a shell makes of $6M, $15M, $2.5M and $6,000,000.
        *((f"notional {text}", "in a shell") for text in ("$", "$6X", "$1,00", "M", "5M", ".5M", ",000,000")),
    ],
)
def test_dollars_are_never_guessed_at(venue, typed, error):
    with pytest.raises(PitwatchError, match=error):
        venue.run(f"limit ALDR {typed}")
    assert venue.run("limits") == []


@pytest.mark.parametrize(
    ("window", "what"),
    [("", "daily volume limit of ALDR"), ("--window 5", "volume limit of ALDR within 5 s")],
)
def test_removing_a_limit_says_which(venue, window, what):
    venue.run(f"limit ALDR volume 10 {window}")
    assert venue.run(f"limit ALDR volume off {window}").text == f"Removed the {what}."
