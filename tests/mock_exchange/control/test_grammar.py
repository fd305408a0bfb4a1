import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.parser import HelpWanted
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.status import Names

NAMES = Names(
    {
        "CLIENT|SERVER": ["ALDR-Q1", "BRCH-C1", "CAS-1"],
        "CLIENT": ["ALDR-Q1", "BRCH-C1"],
        "EFID": ["ALDR"],
        "FIRM": ["Alder Markets"],
    }
)


def parse(line):
    return grammar.parse(grammar.split(line))


@pytest.mark.parametrize(
    ("line", "verb"),
    [
        (
            "kill ALDR --keep-gtc --side buy --reason 'fat finger'",
            verbs.Kill(efid="ALDR", keep_gtc=True, side="buy", reason="fat finger"),
        ),
        ("KILL --Block ALDR --only=QUOTES", verbs.Kill(efid="ALDR", block=True, only="quotes")),
        ("block --firm 'Alder Markets'", verbs.Block(firm="Alder Markets")),
        ("fault X delay --for 2.5 300", verbs.Fault(client="X", kind="delay", ms=300, seconds=2.5)),
        ("limit ALDR limit_gross 5", verbs.Limit(efid="ALDR", measure="limit-gross", value="5")),
    ],
)
def test_words_become_a_verb(line, verb):
    assert parse(line).verb == verb


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("kil ALDR", "did you mean kill?"),
        ("kill", "give either an EFID or --firm"),
        ("kill ALDR --keep", "unrecognized arguments: --keep"),
        ("kill ALDR --side long", "invalid choice"),
        ("kill ALDR --csv", "unrecognized"),
        ("clients --json --csv", "not both"),
        ("kill 'ALDR", "no closing quotation"),
        ("playback", "unknown command"),
    ],
)
def test_bad_usage_names_its_cause(line, error):
    with pytest.raises(BadInput, match=error):
        parse(line)


@pytest.mark.parametrize("name", grammar.listed())
def test_every_verb_has_help_and_takes_json(name):
    with pytest.raises(HelpWanted, match="--json"):
        parse(f"{name} --help")


@pytest.mark.parametrize(
    ("line", "role", "lines"),
    [
        ("ki", "desk", ["kill"]),
        ("ki", "viewer", []),
        ("fault a", "desk", ["fault ALDR-Q1"]),
        ("fault ALDR-Q1 d", "desk", ["fault ALDR-Q1 delay", "fault ALDR-Q1 drop"]),
        ("kill ALDR --side ", "desk", ["kill ALDR --side buy", "kill ALDR --side sell"]),
        ("kill ALDR --block --k", "desk", ["kill ALDR --block --keep-gtc"]),
        ("block --firm al", "firm", ["block --firm 'Alder Markets'"]),
    ],
)
def test_completion(line, role, lines):
    assert sorted(grammar.complete(line, NAMES, role)) == lines
