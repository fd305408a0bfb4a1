"""Runs an operator verb from typed words and prints its answer, for a shell here or over SSH.

Every shell verb waits for what this imports, so it loads the table of verbs only when it must.
"""

import sys
from contextlib import suppress
from pathlib import Path

from console.output import shell as output
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.basics.folder import default_folder
from mock_exchange.basics.text import printable
from mock_exchange.control import blocking, wire
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.command import READ, Command, Words

READ_WITHIN_SECONDS = 0.3  # about what it takes to read the words here instead
STATUS_WITHIN_SECONDS = 5
ANSWER_WITHIN_SECONDS = 60


def operate(words: list[str], data: Path | None, operator: str | None = None, *, local: bool = False) -> None:
    """`local` is for the data folder's owner in a shell of their own. Nobody else may name a file here."""
    folder = data or default_folder()
    command = _read(Words(words), folder, operator)
    if command.needs_verb:
        from console.output.own_work import run

        run(words, folder, operator, ANSWER_WITHIN_SECONDS, local=local)
        return
    patience = STATUS_WITHIN_SECONDS if command.request.verb == "status" else ANSWER_WITHIN_SECONDS
    if command.preview:
        preview = blocking.ask(folder, command.preview, Outcome, patience, operator)
        confirm(*output.outcome_lines(preview))
        command = _read(Words(words, preview), folder, operator)
    output.show(blocking.ask(folder, command.request, command.reply.load(), patience, operator), command)


def _read(words: Words, folder: Path, operator: str | None) -> Command:
    """Have the exchange parse the words, which is quicker. Help and mistakes need no exchange."""
    with suppress(PitwatchError, UnicodeEncodeError):
        request = wire.Request(READ, wire.raw(words))
        command: Command = blocking.ask(folder, request, Command, READ_WITHIN_SECONDS, operator)
        return command
    from mock_exchange.control import grammar

    return grammar.parse(words.words).command(words.confirmed)


def confirm(*preview: str) -> None:
    """Asks on stderr, so that `--json` output stays clean."""
    if not sys.stdin.isatty():
        raise Refused(f"nothing was done, as there is no terminal to ask; add --yes. {' '.join(preview)}")
    print(*map(printable, preview), "Go ahead? [y/N] ", sep="\n", end="", file=sys.stderr, flush=True)
    if sys.stdin.buffer.readline(100).strip().lower() not in (b"y", b"yes"):
        raise Refused("nothing was done")
