"""`make docs`: writes the parts of the manual that the code decides.

docs/verbs.md is written whole, from the commands' own help. In docs/configuration.md, each table under a
`<!-- keys: PATH -->` line gets its keys, values and defaults from `config/model.py`. The last column of such
a table is written by hand, and is kept.
"""

import argparse
import importlib
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args
from unittest.mock import patch

from msgspec import NODEFAULT, inspect

from console.cli.main import COMMANDS
from mock_exchange.basics.parser import HelpWanted, Parser
from mock_exchange.basics.text import either
from mock_exchange.config.model import Config, Role
from mock_exchange.control import grammar
from mock_exchange.control.verb import Action, Verb
from mock_exchange.control.verbs import TableVerb
from mock_exchange.control.verbs.settings import LIVE_KEYS
from tests.support.docs import ROOT

VERBS_PAGE = ROOT / "docs" / "verbs.md"
SETTINGS_PAGE = ROOT / "docs" / "configuration.md"
UNDESCRIBED = "(say here what this key means)"

_KEY_TABLE = re.compile(r"^<!-- keys: (\S+) -->\n((?:\|.*\n)*)", re.MULTILINE)
_INTRODUCTION = """\
<!-- `make docs` writes this page from the commands' own help. Change the help, and not this file. -->
# Every command and verb

This page lists every command, verb and option, as `pitwatch NAME --help` does. [Commands](commands.md)
explains how they work together, and [the options that they share](commands.md#shared-options).
"""


def pages() -> dict[Path, str]:
    """What each page should hold."""
    return {VERBS_PAGE: verbs_page(), SETTINGS_PAGE: with_key_tables(SETTINGS_PAGE.read_text("utf-8"))}


def verbs_page() -> str:
    verbs = grammar.listed()
    commands = {name: summary for name, (_, summary) in COMMANDS.items()}
    looking = {name: grammar.summary(kind) for name, kind in verbs.items() if not issubclass(kind, Action)}
    acting = {name: grammar.summary(kind) for name, kind in verbs.items() if issubclass(kind, Action)}
    parts = [_INTRODUCTION]
    for title, summaries in (("command", commands), ("verb", looking), ("action", acting)):
        rows = ((f"[`{name}`](#{name})", _prose(summary)) for name, summary in summaries.items())
        parts.append(_table((title, "what it does"), rows))
    parts += ["## The commands\n", *map(_command, COMMANDS)]
    parts += ["## The verbs\n", *(_verb(verbs[name]) for name in looking)]
    parts += ["## The actions\n", *(_verb(verbs[name]) for name in acting)]
    return "\n".join(parts)


def _command(name: str) -> str:
    parser = _parser_of(name)
    actions = [each for each in parser._actions if each.dest != "help" and each.help != argparse.SUPPRESS]
    options = [(_typed(each), (each.help or "") % vars(each)) for each in actions]
    return _section(name, parser.description or "", options)


def _parser_of(name: str) -> argparse.ArgumentParser:
    """A command builds its parser as it runs, so run it as far as `--help`."""
    module, _, function = COMMANDS[name][0].partition(":")
    with patch.object(Parser, "format_help", autospec=True, return_value="") as asked, suppress(HelpWanted):
        getattr(importlib.import_module(module), function)(["--help"], None)
    parser: argparse.ArgumentParser = asked.call_args.args[0]
    return parser


def _typed(action: argparse.Action) -> str:
    value = (
        "" if action.nargs == 0 else "|".join(action.choices or ()) or action.metavar or action.dest.upper()
    )
    return " ".join([*action.option_strings[:1], f"[{value}]" if action.nargs == "?" else str(value)]).strip()


def _verb(kind: type[Verb[Any]]) -> str:
    options = []
    for each in grammar.parameters(kind):
        if each.name not in Action.__struct_fields__:
            value = "|".join(each.choices) or each.argument.placeholder or ""
            value = f"[{value}]" if each.argument.bare else value
            options.append(
                (value if each.argument.positional else f"{each.flag} {value}".strip(), each.argument.help)
            )
    roles = [f"`{role}`" for role in get_args(Role) if kind.is_open_to(role)]
    who = (
        "Every role may use it."
        if len(roles) == len(get_args(Role))
        else f"It needs the role {either(roles)}."
    )
    table = " It prints a table." if issubclass(kind, TableVerb) else ""
    return _section(kind.name, f"{grammar.summary(kind)} {who}{table}", options, grammar.usage(kind))


def _section(name: str, summary: str, options: list[tuple[str, str]], usage: str = "") -> str:
    parts = [f"### `{name}`\n", f"{_prose(summary)}\n"]
    if options and usage:
        parts.append(f"    pitwatch {usage}\n")
    if options:
        parts.append(_table(("argument", "meaning"), ((f"`{word}`", _prose(text)) for word, text in options)))
    return "\n".join(parts)


def _prose(text: str) -> str:
    """Help is plain text, in which Markdown would take `<` for the start of a tag."""
    return " ".join(text.split()).replace("<", "\\<")


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (headings, *rows)]
    return "".join(
        [f"| {lines[0]} |\n", "|---" * len(headings) + "|\n", *(f"| {line} |\n" for line in lines[1:])]
    )


def records(record: Any = None, path: str = "") -> Iterator[tuple[str, inspect.StructType]]:
    """Each table of the configuration file, by its path: `clients.duplicate_protection`."""
    for field in (record or inspect.type_info(Config)).fields:
        inner = _bare(field.type)
        inner = inner.item_type if isinstance(inner, inspect.VarTupleType) else inner
        if isinstance(inner, inspect.StructType):
            yield path + field.encode_name, inner
            yield from records(inner, f"{path}{field.encode_name}.")


def with_key_tables(page: str) -> str:
    tables = dict(records())

    def rewritten(found: re.Match[str]) -> str:
        path = found[1]
        meanings = dict(re.findall(r"^\| `(\w+)`.* \| (.*) \|$", found[2], re.MULTILINE))
        rows = (
            (
                f"`{field.encode_name}`"
                + (" (live)" if path == "clients" and field.name in LIVE_KEYS else ""),
                _values(field.type),
                _default(field),
                meanings.get(field.encode_name, UNDESCRIBED).replace("\\|", "|"),
            )
            for field in tables[path].fields
        )
        return f"<!-- keys: {path} -->\n" + _table(("key", "value", "default", "meaning"), rows)

    return _KEY_TABLE.sub(rewritten, page)


def _bare(kind: inspect.Type) -> inspect.Type:
    return kind.types[0] if isinstance(kind, inspect.UnionType) else kind  # always `X | None`


def _values(kind: inspect.Type) -> str:
    match _bare(kind):
        case inspect.Metadata(_, schema) if schema:
            return str(schema["description"])
        case inspect.LiteralType(words):
            return either(f'`"{word}"`' for word in words)
        case inspect.IntType(ge=least, le=most):
            return f"{least:,} to {most:,}"
        case inspect.FloatType(ge=least, le=most):
            return f"{least:,.10g} to {most:,.10g}, with decimals"
        case inspect.VarTupleType(item):
            return f"a list, each {_values(item)}"
        case other:
            words = {
                "BoolType": "`true` or `false`",
                "DateType": "a date",
                "StructType": "a table",
                "StrType": "text",
            }
            return words[type(other).__name__]


def _default(field: inspect.Field) -> str:
    if field.default is NODEFAULT:
        return "required"
    return "none" if field.default in (None, ()) else f"`{json.dumps(field.default).removesuffix('.0')}`"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
