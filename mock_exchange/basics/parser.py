"""argparse, with errors that can be caught and shown anywhere."""

import argparse
from typing import NoReturn

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import printable


class HelpWanted(BadInput):
    """`--help`. The message is the help."""

    exit_status = 0


class Parser(argparse.ArgumentParser):
    """Raises where argparse would print and exit."""

    def __init__(self, prog: str, description: str | None = None) -> None:
        super().__init__(prog, description=description, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise BadInput(printable(f"{self.prog.split()[-1]}: {message}; see `{self.prog} --help`"))

    def print_help(self, file: object = None) -> NoReturn:
        raise HelpWanted(self.format_help().rstrip())
