"""Writing and checking a configuration."""

import getpass
import sys
from pathlib import Path

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import counted, printable
from mock_exchange.config import leniency, passwords, reader
from mock_exchange.config.keys import require_usable
from mock_exchange.server.demo import demo_text

DEFAULT_FILE = Path("venue.toml")


def init(words: list[str], data: Path | None) -> None:
    parser = Parser("pitwatch init", "Write a commented starter configuration.")
    parser.add_argument(
        "file", nargs="?", type=Path, default=DEFAULT_FILE, metavar="FILE", help="default: venue.toml"
    )
    parser.add_argument("--demo", action="store_true", help="start from the demo venue instead")
    options = parser.parse_args(words)
    try:
        with options.file.open("x", encoding="utf-8") as file:
            file.write(demo_text() if options.demo else reader.starter())
    except FileExistsError:
        raise Refused(f"{options.file} exists, and was left as it is; name another file") from None
    print(printable(f"Wrote {options.file}. Run it with: pitwatch serve --config {options.file}"))


def check(words: list[str], data: Path | None) -> None:
    parser = Parser(
        "pitwatch check", "Validate a configuration, and say where it allows more than Cboe would."
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print the configuration as it was read")
    options = parser.parse_args(words)
    config = reader.load(options.file)
    if options.json:
        from console.output.shell import print_json

        print_json(config)
        return
    counts = {
        "firm": config.firms,
        "client": config.clients,
        "Risk Monitor limit": config.risk_monitor,
        "operator": config.operators,
    }
    print(
        printable(
            f"{options.file} is valid: {', '.join(counted(len(each), noun) for noun, each in counts.items())}"
        )
    )
    by_default = reader.unstated(options.file, "cancel_on_disconnect")
    for client in config.clients:
        if client.disconnect_rule == "port" and not client.is_cboe_port and client.id in by_default:
            print(
                f'{client.id} is a port with no cancel_on_disconnect, so it gets our default, "all".'
                ' A port that gives no instruction has "off" under Rule 6.14(c)(7).'
            )
    for operator in config.operators:  # no error, since a file with such a key has always started
        for line in operator.keys:
            try:
                require_usable(line)
            except BadInput as error:
                print(printable(f"A key of the operator {operator.name} will never log in: {error}."))
    if ways := list(leniency.kinder_than_cboe(config)):
        print(f"\nIt is kinder than Cboe's defaults in {counted(len(ways), 'way')}:")
        print(*(f"- {way}" for way in ways), sep="\n")


def hash_password(words: list[str], data: Path | None) -> None:
    Parser(
        "pitwatch hash-password",
        "Read a password from the terminal or stdin, and print its line for the configuration.",
    ).parse_args(words)
    password = getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
    if not password:
        raise BadInput("the password is empty")
    print(f'password_hash = "{passwords.hashed(password)}"')
