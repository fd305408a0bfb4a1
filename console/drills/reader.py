"""From the text of a drill to its steps. Whatever is wrong with a line is said before anything runs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from console.drills.conditions import (
    ALERT_FIELDS,
    CLIENT_FIELDS,
    EVENT_FIELDS,
    INCIDENT_FIELDS,
    INCIDENT_KINDS,
    Condition,
    Domain,
    read_condition,
)
from console.drills.draws import Draws, fresh_seed
from console.drills.steps import (
    NAMED_KEYS,
    VIEWS,
    Drill,
    ExpectAlert,
    Expectation,
    ExpectClient,
    ExpectEvent,
    ExpectIncident,
    ExpectStop,
    Instruction,
    Pause,
    Press,
    Say,
    Select,
    Show,
    StandIn,
    Step,
    Wait,
    incident_field,
)
from mock_exchange.basics import times
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.parser import HelpWanted
from mock_exchange.basics.text import either, excerpt, unknown
from mock_exchange.basics.textfile import read_text
from mock_exchange.control import grammar
from mock_exchange.control.grammar import Invocation
from mock_exchange.control.verb import Action

MAX_SECONDS = 86_400
_USAGES = {
    "wait": "wait SECONDS",
    "pause": "pause SECONDS",
    "select": "select CLIENT",
    "view": "view NAME",
    "press": "press KEY...",
    "stand-in": "stand-in VERB...",
}
_STRAIGHT_QUOTES = str.maketrans("“”", '""')  # a word processor curls them
_THE_INCIDENT = re.compile(r"(?<!\S)\$incident(?!\S)")
_BEFORE_COMMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|\\.|(?<=\S)#|[^#])*""")


def load(path: Path, seed: int | None = None) -> Drill:
    return parse(read_text(path), path.stem, str(path), seed)


def parse(text: str, name: str, source: str | None = None, seed: int | None = None) -> Drill:
    """Without a seed, whatever it draws is drawn afresh."""
    source, seed, steps = source or name, fresh_seed() if seed is None else seed, []
    lines, draws = [" ".join(line.split()) for line in text.split("\n")], Draws(seed)
    for number, line in enumerate(lines, 1):
        with at(source, number):
            if line.casefold().partition(" ")[0] == "draw":
                draws.draw(grammar.split(_bare(line))[1:])
            elif line and not line.startswith("#"):
                steps.append(_step(number, line, draws))
                if steps[-1].of_incident and not any(
                    type(each.instruction) is ExpectIncident for each in steps
                ):
                    raise BadInput(
                        "$incident needs an `expect incident` before it, to say which one is meant"
                    )
    if not steps:
        raise BadInput(f"{source}: there is no step in it")
    summary = lines[0].lstrip("# ") if lines[0].startswith("#") else ""
    return Drill(name, source, summary, tuple(steps), seed, tuple(draws.drawn.items()))


@contextmanager
def at(source: str, line: int) -> Iterator[None]:
    try:
        yield
    except HelpWanted:
        raise BadInput(f"{source}, line {line}: --help is not a step") from None
    except BadInput as error:
        raise BadInput(f"{source}, line {line}: {error}") from None


def _bare(line: str) -> str:
    bare: str = _BEFORE_COMMENT.findall(line.translate(_STRAIGHT_QUOTES))[0]
    return bare.rstrip()


def _step(number: int, line: str, draws: Draws) -> Step:
    """Its text keeps `$name` as it was written, so that showing a step gives nothing away."""
    first, _, rest = line.partition(" ")
    if first.casefold() == "say":  # prose: its apostrophes and #s mean nothing
        if not rest:
            raise BadInput("say needs some text")
        return Step(number, line, Say(draws.filled(rest)))
    text = line = _bare(line)
    if "incident" not in draws.drawn:
        line = _THE_INCIDENT.sub("0", line)  # the runner puts its id there
    for variant in draws.variants(line):
        _instruction(grammar.split(variant))
    filled = draws.filled(line)
    instruction = _instruction(grammar.split(filled))
    if line != text:
        match instruction:
            case Invocation(verb) | StandIn(Invocation(verb)) if incident_field(verb):
                pass
            case _:
                raise BadInput("$incident stands only where a verb takes an incident's id")
    return Step(number, text, instruction, secret=filled != line, of_incident=line != text)


def _instruction(words: list[str]) -> Instruction:
    match [*map(str.casefold, words[:1]), *words[1:]]:
        case ["wait", seconds]:
            return Wait(_seconds("wait", seconds))
        case ["pause", seconds]:
            return Pause(_seconds("pause", seconds))
        case ["expect", *terms]:
            return read_expectation(terms)
        case ["select", client]:
            return Select(client)
        case ["view", view]:
            return Show(_one_of("view", view, VIEWS))
        case ["press", *keys] if keys:
            return Press(tuple(key if len(key) == 1 else _one_of("key", key, NAMED_KEYS) for key in keys))
        case ["stand-in", *command] if command:
            if not isinstance((invocation := grammar.parse(command)).verb, Action):
                raise BadInput(f"a stand-in acts, and {invocation.verb.name} only looks")
            return StandIn(invocation)
        case [step, *_] if step in _USAGES:
            raise BadInput(f"write `{_USAGES[step]}`")
        case [verb, *_] if verb not in grammar.listed():
            raise BadInput(unknown("step", words[0], ["say", "expect", "draw", *_USAGES, *grammar.listed()]))
    return grammar.parse(words)


def _one_of(noun: str, word: str, choices: tuple[str, ...]) -> str:
    if word.casefold() not in choices:
        raise BadInput(unknown(noun, word, choices))
    return word.casefold()


def read_expectation(words: list[str]) -> Expectation:
    terms, within = _take_within(words)
    match [*map(str.casefold, terms[:2]), *terms[2:]]:
        case ["operator", "stops", client] if within:
            return ExpectStop(client, within)
        case ["operator", *_]:
            raise BadInput("write `expect operator stops CLIENT --within SECONDS`")
        case ["event", kind, *_] if kind not in EVENT_FIELDS:
            raise BadInput(unknown("kind of event", terms[1], EVENT_FIELDS))
        case ["event", kind, *rest] if len(rest) % 3 < 2:
            about = rest.pop(0) if len(rest) % 3 else None
            return ExpectEvent(kind, about, _conditions(EVENT_FIELDS[kind], rest), within)
        case ["event", *_]:
            raise BadInput("write `expect event KIND [CLIENT|EFID] [FIELD OP VALUE]... [--within SECONDS]`")
        case ["alert", kind, *rest] if kind in ALERT_FIELDS and len(rest) % 3 < 2:
            about = rest.pop(0) if len(rest) % 3 else None
            return ExpectAlert(kind, about, _conditions(ALERT_FIELDS[kind], rest), within)
        case ["alert", *rest] if not rest or rest[0] not in CLIENT_FIELDS:  # or a client is called "alert"
            raise BadInput(
                "write `expect alert KIND [CLIENT|EFID] [FIELD OP VALUE]... [--within SECONDS]`, "
                f"where KIND is {either(ALERT_FIELDS)}"
            )
        case ["incident", kind, *rest] if kind in INCIDENT_KINDS and len(rest) % 3 < 2:
            about = rest.pop(0) if len(rest) % 3 else None
            return ExpectIncident(kind, about, _conditions(INCIDENT_FIELDS, rest), within)
        case ["incident", *rest] if not rest or rest[0] not in CLIENT_FIELDS:
            raise BadInput(
                "write `expect incident KIND [CLIENT|EFID|SERVER] [FIELD OP VALUE]... [--within SECONDS]`, "
                f"where KIND is {either(INCIDENT_KINDS)}"
            )
        case [_, _, *_] if len(terms) % 3 == 1:
            return ExpectClient(terms[0], _conditions(CLIENT_FIELDS, terms[1:]), within)
    raise BadInput(
        "write `expect CLIENT FIELD OP VALUE [--within SECONDS]`, "
        "with spaces around OP and quotes around a value of several words"
    )


def _conditions(fields: Mapping[str, Domain], words: list[str]) -> tuple[Condition, ...]:
    return tuple(read_condition(fields, *words[start : start + 3]) for start in range(0, len(words), 3))


def _take_within(words: list[str]) -> tuple[list[str], float]:
    terms, within, remaining = [], 0.0, iter(words)
    for word in remaining:
        flag, equals, value = word.partition("=")
        if flag.casefold() == "--within":
            within = _seconds("--within", value if equals else next(remaining, ""))
        elif word.startswith("--"):
            raise BadInput(unknown("option", flag, ["--within"]))
        else:
            terms.append(word)
    return terms, within


def _seconds(what: str, word: str) -> float:
    try:
        if 0 <= (seconds := times.seconds(word)) <= MAX_SECONDS:
            return seconds
    except ValueError:
        pass
    raise BadInput(f'{what} takes seconds, a number from 0 to {MAX_SECONDS}, not "{excerpt(word)}"')
