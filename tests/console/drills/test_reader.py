from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.drills import reader
from console.drills.conditions import CLIENT_FIELDS, EVENT_FIELDS, Condition
from console.drills.steps import ExpectClient, ExpectEvent, ExpectStop, Say, Wait
from mock_exchange.basics.errors import BadInput
from mock_exchange.control import grammar, verbs
from mock_exchange.engine.controls.cancel_on_disconnect import LOSSES
from mock_exchange.engine.disconnect import technical
from mock_exchange.gateways.session.link import FaultKind
from mock_exchange.journal import audit

SAMPLE = """\
# A lost link

say Alder's link is "down" #1, café
fault ALDR-Q1 silence   # it's simulated
wait 0.5
expect ALDR-Q1 state = logged-off quotes = 0 --within 30
expect event logoff ALDR-Q1 text ~ "#2 of 3"
expect operator stops ALDR-Q1 --within=9
"""


def instructions(drill):
    return [step.instruction for step in drill.steps]


def read(line):
    return reader.parse(line, "x").steps[0].instruction


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", " \t\r"])
def test_every_kind_of_step_however_the_file_was_saved(tmp_path, encoding, newline):
    (tmp_path / "link.drill").write_bytes(SAMPLE.replace("\n", newline).encode(encoding))
    drill = reader.load(tmp_path / "link.drill")
    assert (drill.name, drill.summary) == ("link", "A lost link")
    assert [step.line for step in drill.steps] == [3, 4, 5, 6, 7, 8]
    assert instructions(drill) == [
        Say('Alder\'s link is "down" #1, café'),
        grammar.Invocation(verbs.Fault(client="ALDR-Q1", kind="silence")),
        Wait(0.5),
        ExpectClient("ALDR-Q1", (Condition("state", "=", "logged-off"), Condition("quotes", "=", 0)), 30),
        ExpectEvent("logoff", "ALDR-Q1", (Condition("text", "~", "#2-of-3"),), 0),
        ExpectStop("ALDR-Q1", 9),
    ]


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("EXPECT A STATE == LOGGED_OFF --WITHIN 3", "expect A state = logged-off --within 3"),
        ("expect --within 3 A Last-Heard > 1", "expect A last_heard > 1 --within 3"),
        ("Expect EVENT Kill A Kept > 0", "expect event kill A kept > 0"),
        ("expect A blocked = YES", "expect A blocked = true"),
        ("expect A fault = NULL", "expect A fault = none"),
        ("FAULT A NO-REPLY --FOR 2", "fault A no-reply --for 2"),
        ("expect A firm ~ “Alder M”", "expect A firm ~ 'Alder M'"),
        ("SAY\u00a0hello", "say hello"),
    ],
)
def test_other_spellings(typed, plain):
    assert read(typed) == read(plain)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("expct A quotes = 0", "unknown step expct; did you mean expect?"),
        ("probe A", "unknown step probe"),
        ("fault A sulk", "invalid choice: 'sulk'"),
        ("kill --help", "--help is not a step"),
        ("kill 'ALDR", "no closing quotation"),
        ("say", "say needs some text"),
        ("wait", "write `wait SECONDS`"),
        ("wait -1", "wait takes seconds"),
        ("wait nan", "wait takes seconds"),
        ("expect A", "write `expect CLIENT FIELD OP VALUE"),
        ("expect A quotes=0", "spaces around OP"),
        ("expect A quotes = 0 --within", "--within takes seconds"),
        ("expect A quotes = 0 --withn 3", "did you mean --within?"),
        ("expect A qoutes = 0", "unknown field qoutes; did you mean quotes?"),
        ("expect A quotes => 0", "unknown operator =>"),
        ("expect A state = dead", 'state is never "dead"; it is late, live, logged-off or offline'),
        ("expect A state != dead", 'state is never "dead"'),
        ("expect A state > live", "state is not a number"),
        ("expect A state = none", 'state is never "none"'),
        ("expect A blocked = 1", "it is true or false"),
        ("expect A logoff_cause = slow", 'never "slow"'),
        ("expect A fault = delay", "delay N ms, jitter N ms"),
        ("expect A quotes = many", "quotes is a number"),
        ("expect A quotes ~ 1", "not ~"),
        ("expect A quotes < 0", "never < 0"),
        ("expect A quotes = 1.5", "never = 1.5"),
        ("expect A rtt_ms <= -1", "never <= -1"),
        ("expect event logof", "did you mean logoff?"),
        ("expect event block quotes > 0", "unknown field quotes"),
        ("expect event logoff A cause", "write `expect event KIND"),
        ("expect operator stops A", "--within SECONDS`"),
        ("\x1b[2J", "unknown step \ufffd[2J"),
    ],
)
def test_a_bad_line_is_named(line, complaint):
    with pytest.raises(BadInput) as raised:
        reader.parse(f"say fine\n\n{line}\n", "x", "my.drill")
    assert str(raised.value).startswith("my.drill, line 3: ")
    assert complaint in str(raised.value)
    assert raised.value.exit_status == 2


def test_a_file_with_no_step_cannot_pass():
    with pytest.raises(BadInput, match="no step"):
        reader.parse("# nothing\n\n", "x")


WORDS = (
    "expect event operator stops wait say kill A state quotes logoff = < ~ 0 1e308 none --within # ' \" \\"
)


@pytest.mark.slow
@given(st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=3), max_size=7))
def test_any_line_is_read_or_refused(words):
    try:
        assert reader.parse(" ".join(words), "x").steps
    except BadInput as error:
        assert str(error).startswith("x")  # noqa: PT017 - either outcome will do


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("quotes = 2", True),
        ("quotes > 2", False),
        ("quotes >= 2", True),
        ("state != LIVE", False),
        ("firm ~ 'alder m'", True),
        ("fault = 'delay 200 ms'", True),
        ("fault = none", False),
        ("logoff_cause = none", True),
        ("logoff_cause != timeout", True),
        ("rtt_ms < 100", False),
        ("blocked = false", True),
        ("notional = 0", True),
        ("pulse = 2", True),
    ],
)
def test_conditions_on_a_real_client(venue, condition, holds):
    venue.cmi("ALDR-Q1").quote("q")
    venue.advance(1)
    venue.run("fault ALDR-Q1 delay 200")
    assert read(f"expect ALDR-Q1 {condition}").conditions[0].holds(venue.row("ALDR-Q1")) is holds


def test_the_words_and_facts_that_it_knows_are_the_exchanges(venue):
    losses = [*LOSSES.values(), technical.loss(True, "timeout"), technical.loss(False, "timeout")]
    assert set(CLIENT_FIELDS["on_loss"].choices) == {loss.label for loss in losses}
    assert {choice.split()[0] for choice in CLIENT_FIELDS["fault"].choices} == set(get_args(FaultKind))
    assert set(EVENT_FIELDS) == set(audit.KINDS)
    venue.cmi("ALDR-Q1").quote("q")
    for line in (
        "engage ALDR",
        "reset ALDR",
        "block ALDR",
        "unblock ALDR",
        "fault ALDR-Q1 silence",
        "end-day",
    ):
        venue.run(line)
    venue.advance(60)
    for event in [*venue.run("events")[1:], *venue.run("events --kind alert")]:
        assert set(event.facts) - {"last_heard", "deadline"} <= set(EVENT_FIELDS[event.kind])
    assert venue.events("logoff")
