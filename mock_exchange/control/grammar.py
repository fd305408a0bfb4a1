"""From typed words to a verb. The syntax comes from the verb's own fields, so it is written nowhere else."""

import math
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from msgspec.structs import fields, replace

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import unknown
from mock_exchange.basics.times import seconds
from mock_exchange.basics.units import LARGEST
from mock_exchange.config.model import Role
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.answers.status import Names
from mock_exchange.control.command import Command, ReplyType
from mock_exchange.control.verb import Action, Argument, Verb
from mock_exchange.control.verbs import VERBS, Debrief, Report, TableVerb

FILTER_HELP = "only rows that meet every term, such as 'spy !quote state=late'"


class Invocation(NamedTuple):
    verb: Verb[Any]
    json: bool = False
    csv: bool = False
    yes: bool = False

    def command(self, confirmed: Outcome | None = None) -> Command:
        """The request for a shell to send. `confirmed` is the preview that a person has agreed to, if any."""
        verb, preview = self.verb, None
        if isinstance(verb, Action) and confirmed:
            verb = verb.limited_to(confirmed)
        elif isinstance(verb, Action) and verb.asks_first and not (self.yes or verb.dry_run):
            preview = replace(verb, dry_run=True).request
        needs_verb = isinstance(verb, Report | Debrief) or getattr(verb, "follow", False)
        raw = getattr(verb, "raw", False)
        return Command(verb.request, ReplyType.of(verb.reply), self.json, self.csv, preview, needs_verb, raw)


class Parameter(NamedTuple):
    name: str
    argument: Argument
    kind: Any
    choices: tuple[str, ...]
    required: bool

    @property
    def flag(self) -> str:
        return "--" + (self.argument.flag or self.name.replace("_", "-"))


def split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as error:
        raise BadInput(f"cannot read the line: {str(error).lower()}") from None


def parse(words: Sequence[str], prog: str = "pitwatch") -> Invocation:
    if not words:
        raise BadInput("no command was given")
    kind = VERBS.get(words[0].casefold())
    if kind is None or not kind.listed:
        raise BadInput(unknown("command", words[0], listed()))
    typed = vars(_parser(kind, prog).parse_intermixed_args([_folded_flag(word) for word in words[1:]]))
    output = {name: typed.pop(name, False) for name in ("json", "csv", "yes")}
    if typed.get("raw") and (output["json"] or output["csv"]):
        raise BadInput("--raw is a format of its own; --json and --csv have each message's `raw` already")
    if output["json"] and output["csv"]:
        raise BadInput("give --json or --csv, not both")
    values = {name: " ".join(value) if isinstance(value, list) else value for name, value in typed.items()}
    return Invocation(build(kind, values, as_records=output["json"] or output["csv"]), **output)


def build(kind: type[Verb[Any]], given: dict[str, Any], *, as_records: bool) -> Verb[Any]:
    """Make a verb from its arguments by name. `as_records` asks a report for data instead of prose."""
    values = {name: value for name, value in given.items() if value is not None}
    if "records" in kind.__struct_fields__:
        values["records"] = as_records
    if terms := values.pop("filter", None):
        values["window"] = Window(filter=terms)
    verb = kind(**values)
    verb.check()
    return verb


def listed(role: Role = "desk") -> dict[str, type[Verb[Any]]]:
    return {name: kind for name, kind in VERBS.items() if kind.listed and kind.is_open_to(role)}


def summary(kind: type[Verb[Any]]) -> str:
    return (kind.__doc__ or "").splitlines()[0]


def usage(kind: type[Verb[Any]]) -> str:
    """On one line, without the options that every verb takes."""
    words = [kind.name]
    for parameter in parameters(kind):
        value = "|".join(parameter.choices) or parameter.argument.placeholder or ""
        word = value if parameter.argument.positional else f"{parameter.flag} {value}".strip()
        if parameter.name not in Action.__struct_fields__:
            words.append(word if parameter.required else f"[{word}]")
    return " ".join(words)


def given(verb: Verb[Any]) -> Iterator[tuple[Parameter, object]]:
    """Each argument that has a value, other than `--dry-run`."""
    for parameter in parameters(type(verb)):
        value = getattr(verb, parameter.name)
        if value is not None and value is not False and parameter.name != "dry_run":
            yield parameter, value


def arguments(verb: Verb[Any]) -> Iterator[tuple[str, str]]:
    """The words that were given, each with its placeholder: `("CLIENT", "ALDR-Q1")`."""
    for parameter, value in given(verb):
        if parameter.argument.placeholder and isinstance(value, str):
            yield parameter.argument.placeholder, value


def complete(line: str, names: Names, role: Role) -> list[str]:
    """Whole lines that finish the word being typed."""
    before, _, partial = line.rpartition(" ")
    try:
        words = split(before)
    except BadInput:
        return []
    options = _next_words(words, names, role) if words else listed(role)
    start = partial.lstrip("'\"").casefold()
    return [
        line.removesuffix(partial) + shlex.quote(word)
        for word in options
        if word.casefold().startswith(start)
    ]


def _next_words(words: list[str], names: Names, role: Role) -> Iterator[str]:
    kind = listed(role).get(words[0].casefold())
    known = parameters(kind) if kind else []
    flags = {each.flag: each for each in known if not each.argument.positional}
    positionals = iter(each for each in known if each.argument.positional)
    awaited = None  # a flag that still needs its value
    for word in words[1:]:
        if not awaited and word not in flags:
            next(positionals, None)
        awaited = flags[word] if not awaited and word in flags and flags[word].kind is not bool else None
    if parameter := awaited or next(positionals, None):
        yield from parameter.choices or names.by_placeholder.get(parameter.argument.placeholder or "", ())
    if not awaited:
        yield from (flag for flag in flags if flag not in words)


@cache
def parameters(kind: type[Verb[Any]]) -> list[Parameter]:
    hints = get_type_hints(kind, include_extras=True)
    found = []
    for field in sorted(fields(kind), key=lambda each: each.name in Action.__struct_fields__):
        if get_origin(hints[field.name]) is Annotated:
            base, argument = get_args(hints[field.name])
            if type(None) in get_args(base):
                base = get_args(base)[0]
            choices = get_args(base) if get_origin(base) is Literal else ()
            found.append(Parameter(field.name, argument, base, choices, field.required))
    return found


def _parser(kind: type[Verb[Any]], prog: str) -> Parser:
    parser = Parser(f"{prog} {kind.name}".strip(), summary(kind))
    for each in parameters(kind):
        options: dict[str, Any] = {"help": each.argument.help}
        if each.kind is bool:
            options["action"] = "store_true"
        elif each.choices:
            options |= {"choices": each.choices, "type": lambda word: word.casefold().replace("_", "-")}
        else:
            read = {int: integer, float: number, str: text}[each.kind]
            options["metavar"] = each.argument.placeholder
            options["type"] = seconds if each.argument.placeholder == "SECONDS" else read
        if each.argument.bare:
            options |= {"nargs": "?", "const": each.argument.bare}
        if each.argument.positional:
            count = "+" if each.argument.phrase else None if each.required else "?"
            parser.add_argument(each.name, **options, nargs=count)
        else:
            parser.add_argument(each.flag, **options, dest=each.name)
    parser.add_argument("--json", action="store_true", help="print JSON")
    if issubclass(kind, TableVerb | Report):
        parser.add_argument("--csv", action="store_true", help="print CSV")
    if issubclass(kind, TableVerb):
        parser.add_argument("--filter", metavar="TERMS", type=text, help=FILTER_HELP)
    if issubclass(kind, Action):
        parser.add_argument("--yes", "-y", action="store_true", help="do not ask first")
    return parser


def _folded_flag(word: str) -> str:
    name, equals, value = word.partition("=")
    return name.casefold() + equals + value if word.startswith("--") and " " not in name else word


# argparse names the function in its error: "invalid integer value".


def integer(word: str) -> int:
    if abs(value := int(word)) > LARGEST:
        raise ValueError(word)
    return value


def number(word: str) -> float:
    if not math.isfinite(value := float(word)):
        raise ValueError(word)
    return value


def text(word: str) -> str:
    """Bytes that the locale lacks reach Python as lone surrogates. They are kept if they are UTF-8."""
    with suppress(UnicodeEncodeError):
        word = word.encode(errors="surrogateescape").decode(errors="surrogateescape")
    return word.encode(errors="replace").decode()
