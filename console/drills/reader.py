"""From the text of a drill to its steps. Whatever is wrong with a line is said before anything runs."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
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
    NO_ANSWER,
    VIEWS,
    Answered,
    Branch,
    Drill,
    ExpectAlert,
    ExpectAnswer,
    Expectation,
    ExpectClient,
    ExpectEvent,
    ExpectIncident,
    ExpectStop,
    If,
    Instruction,
    Lesson,
    Mistake,
    Observation,
    Pause,
    Press,
    Ring,
    Say,
    Select,
    Show,
    StandIn,
    Step,
    Truth,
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
MOST_REPLIES = 9
_PROSE: dict[str, Callable[[str], Instruction]] = {
    "say": Say,
    "truth": Truth,
    "lesson": Lesson,
    "mistake": Mistake,
}
_OTHER_WORDS = ("expect", "draw", "call", "reply", "if", "else", "end", "otherwise")
_KEY = re.compile(r"[a-z][a-z0-9-]*")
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
    source, seed = source or name, fresh_seed() if seed is None else seed
    lines, script = [" ".join(line.split()) for line in text.split("\n")], _Script(source, Draws(seed))
    for number, line in enumerate(lines, 1):
        if line and not line.startswith("#"):
            script.read(number, line)
    steps, draws = script.finished(), script.draws
    summary = lines[0].lstrip("# ") if lines[0].startswith("#") else ""
    return Drill(name, source, summary, tuple(steps), seed, tuple(draws.drawn.items()))


class _Script:
    """The steps so far. Some lines are no step of their own, but say more about those around them."""

    def __init__(self, source: str, draws: Draws) -> None:
        self.draws = draws
        self._source = source
        self._steps: list[Step] = []
        self._branches: list[Branch] = []  # that are open
        self._previous = ""  # the first word of the line before
        self._replies: list[str] = []  # the keys of the latest call's

    def read(self, number: int, line: str) -> None:
        word, _, rest = line.partition(" ")
        word = word.casefold()
        if word != "reply":
            self._end_call()
        with at(self._source, number):
            if word == "draw" and self._branches:
                raise BadInput("a draw is made before anything runs, so it cannot stand inside an `if`")
            if word == "draw":
                self.draws.draw(grammar.split(_bare(line))[1:])
            elif word == "if":
                self._if(number, _bare(line))
            elif word in ("else", "end"):
                self._leave_branch(word, _bare(rest))
            elif word == "reply":
                self._reply(rest)
            elif word == "otherwise":
                self._otherwise(rest)
            else:
                self._add(_step(number, line, self.draws))
        self._previous = word

    def finished(self) -> list[Step]:
        self._end_call()
        if self._branches:
            raise BadInput(f"{self._source}, line {self._branches[-1].line}: this `if` has no `end`")
        if not self._steps:
            raise BadInput(f"{self._source}: there is no step in it")
        return self._steps

    def _add(self, step: Step) -> None:
        if step.of_incident and not any(type(each.looks_for) is ExpectIncident for each in self._steps):
            raise BadInput("$incident needs an `expect incident` before it, to say which one is meant")
        if isinstance(step.instruction, Ring):
            self._replies = []
        elif isinstance(step.instruction, ExpectAnswer):
            self._require_replies(step.instruction.keys[:1], self._replies)
            self._require_replies(step.instruction.keys, [*self._replies, NO_ANSWER])
        self._steps.append(step._replace(branches=tuple(self._branches)))

    def _if(self, number: int, line: str) -> None:
        test: bool | Answered | Observation
        match [word.casefold() for word in grammar.split(line)[1:]]:
            case [name, "=" | "!=" as op, *values] if values and name.lstrip("$") in self.draws.drawn:
                test = self.draws.is_one_of(name.lstrip("$"), values) == (op == "=")
            case ["answer", "=" | "!=" as op, *values] if values:
                self._require_replies(values, keys := [*self._replies, NO_ANSWER])
                test = Answered(tuple(key for key in keys if (key in values) == (op == "=")))
            case [name, "=" | "!=", _, *_]:
                raise BadInput(unknown("drawn name", name, [*self.draws.drawn, "answer"]))
            case [_, _, *_]:
                expected = _step(number, f"expect{line[2:]}", self.draws).instruction
                if not isinstance(expected, Observation):
                    raise BadInput("`if` looks at a client, an event, an alert or an incident")
                test = expected
            case _:
                raise BadInput("write `if NAME = VALUE...`, or `if` and what would follow `expect`")
        self._add(Step(number, line, If(test), secret=True))
        self._branches.append(Branch(number, taken_if=True, is_on_answer=isinstance(test, Answered)))

    def _leave_branch(self, word: str, rest: str) -> None:
        if rest:
            raise BadInput(f"`{word}` stands alone on its line")
        if not self._branches or (word == "else" and not self._branches[-1].taken_if):
            raise BadInput(f"this `{word}` has no `if`")
        branch = self._branches.pop()
        if word == "else":
            self._branches.append(branch._replace(taken_if=False))

    def _reply(self, rest: str) -> None:
        key, _, words = (part.strip() for part in rest.partition(":"))
        if self._previous not in ("call", "reply"):
            raise BadInput("a reply comes straight after its `call`, or after another reply")
        if not (_KEY.fullmatch(key := key.casefold()) and words):
            raise BadInput("write `reply KEY: TEXT`, where KEY is one word")
        if key in (*self._replies, NO_ANSWER):
            raise BadInput(f"the key {key} is taken" + ", by a call that nobody answers" * (key == NO_ANSWER))
        if len(self._replies) == MOST_REPLIES:
            raise BadInput(f"a call may have {MOST_REPLIES} replies")
        self._replies.append(key)
        self._offer(lambda ring: (*ring.replies, (key, self.draws.filled(words))))

    def _end_call(self) -> None:
        """The right reply must not have the same number in every round."""
        if self._previous == "call":
            raise BadInput(f"{self._source}, line {self._steps[-1].line}: a call needs a `reply` after it")
        if self._previous == "reply":
            self._offer(lambda ring: self.draws.shuffled(ring.replies, self._steps[-1].line))

    def _offer(self, replies: Callable[[Ring], tuple[tuple[str, str], ...]]) -> None:
        ring = self._steps[-1].instruction
        assert isinstance(ring, Ring)
        self._steps[-1] = self._steps[-1]._replace(instruction=ring._replace(replies=replies(ring)))

    def _otherwise(self, text: str) -> None:
        if self._previous != "expect":
            raise BadInput("`otherwise` comes straight after an `expect`")
        if not text:
            raise BadInput("otherwise needs some text")
        self._steps[-1] = self._steps[-1]._replace(otherwise=self.draws.filled(text))

    def _require_replies(self, keys: Sequence[str], known: list[str]) -> None:
        if not self._replies:
            raise BadInput("there is no `call` before this, so there can be no answer")
        if stranger := next((key for key in keys if key not in known), None):
            raise BadInput(unknown("reply", stranger, known))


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
    if (first := first.casefold()) in _PROSE:  # its apostrophes and #s mean nothing
        if not rest:
            raise BadInput(f"{first} needs some text")
        return Step(number, line, _PROSE[first](draws.filled(rest)))
    if first == "call":
        caller, _, words = (draws.filled(part.strip()) for part in rest.partition(":"))
        if not (caller and words):
            raise BadInput("write `call CALLER: TEXT`")
        return Step(number, line, Ring(caller, words))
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
            raise BadInput(unknown("step", words[0], [*_PROSE, *_OTHER_WORDS, *_USAGES, *grammar.listed()]))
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
        case ["answer", *keys] if not (len(keys) % 3 == 0 and keys and keys[0] in CLIENT_FIELDS):
            if not (keys and within):
                raise BadInput("write `expect answer KEY... --within SECONDS`")
            return ExpectAnswer(tuple(map(str.casefold, keys)), within)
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
