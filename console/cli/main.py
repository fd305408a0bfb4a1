"""Finds the command and runs it."""

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from console.output.exit_status import guarded
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import default_folder, user_path
from mock_exchange.basics.text import unknown

# Each is imported only when it is run: a shell verb should not wait for Textual to load.
COMMANDS = {
    "demo": (
        "console.cli.consoles:demo",
        "A throwaway exchange, simulated firms and the console. The default.",
    ),
    "serve": ("console.cli.serve:serve", "Run the exchange and its SSH server, headless."),
    "attach": ("console.cli.consoles:attach", "Open the console on a running exchange."),
    "replay": ("console.cli.consoles:replay", "Play the journal back in the console."),
    "backup": ("console.cli.backup:backup", "Copy the journal, even while the exchange is trading."),
    "drill": ("console.cli.drill:drill", "Run a scripted exercise, or certify your own client."),
    "expect": ("console.drills.lone:expect", "Check that something holds, or wait until it does."),
    "class": ("console.cli.classroom:hold_class", "Run a class, with a venue for each trainee."),
    "init": ("console.cli.configure:init", "Write a commented starter configuration."),
    "check": ("console.cli.configure:check", "Validate a configuration."),
    "hash-password": (
        "console.cli.configure:hash_password",
        "Hash a client's password for the configuration.",
    ),
}


def main() -> None:
    sys.exit(guarded(lambda: run(sys.argv[1:])))


def run(arguments: Sequence[str]) -> int | None:
    data, words = _take_data(arguments)
    if words[:1] in (["--help"], ["-h"], ["help"]):
        if words[1:] and words[1] != "help" and not words[1].startswith("-"):
            return run([words[1], "--help"])
        print(_help())
        return 0
    if words[:1] == ["--version"]:
        from importlib.metadata import version

        print(f"pitwatch {version('pitwatch')}")
        return 0
    if not words or words[0].startswith("-"):
        words.insert(0, "demo")
    if words[0] in COMMANDS:
        module, _, function = COMMANDS[words[0]][0].partition(":")
        status: int | None = getattr(importlib.import_module(module), function)(words[1:], data)
        return status

    from console.output.operate import operate

    try:
        operate(words, data, local=True)
    except BadInput:
        _require_known(words[0])
        raise
    return 0


def _require_known(word: str) -> None:
    from mock_exchange.control import grammar

    if word.casefold() not in grammar.listed():
        problem = unknown("command", word, [*COMMANDS, *grammar.listed()])
        raise BadInput(problem if problem.endswith("?") else f"{problem}; see `pitwatch --help`")


def _take_data(arguments: Sequence[str]) -> tuple[Path | None, list[str]]:
    """`--data` belongs to every command, and may stand before or after its name."""
    data, words, remaining = None, [], iter(arguments)
    for word in remaining:
        if word == "--":
            words += [word, *remaining]
        elif word == "--data" or word.startswith("--data="):
            folder = word.partition("=")[2] if "=" in word else next(remaining, "")
            if not folder:
                raise BadInput("--data needs a folder")
            data = user_path(folder)
        else:
            words.append(word)
    return data, words


def _help() -> str:
    from console.output.own_work import verb_help

    return "\n".join(
        [
            "usage: pitwatch [COMMAND] [--data DIR] [OPTIONS]\n",
            "A terminal operations console over a mock options exchange.\n",
            "commands:",
            *(f"  {name:<14} {summary}" for name, (_, summary) in COMMANDS.items()),
            "",
            verb_help("desk"),
            "",
            f"--data DIR or PITWATCH_DATA names the exchange's folder, now {default_folder()}.",
            "`pitwatch COMMAND --help` gives a command's options.",
        ]
    )
