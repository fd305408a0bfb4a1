"""`pitwatch class`: its options, its ports, and what it prints before and after the instructor's screen."""

import argparse
import asyncio
import os
import resource
import secrets
import signal
import socket
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from console.classroom import scores
from console.classroom.client import holding_class
from console.classroom.door import new_code
from console.classroom.instructor import Instructor
from console.classroom.messages import INSTRUCTOR, Settings
from console.classroom.panels import Invitation
from console.cli import remote
from console.cli.consoles import console_parser, need_terminal, preferences_file
from console.cli.serve import is_loopback, port
from console.output.colours import colour_corrections
from console.output.report import text
from console.remote.messages import WebSettings
from console.remote.ssh.command_line import ssh_command
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.folder import default_folder
from mock_exchange.basics.text import counted
from mock_exchange.server.ports import bind

MAX_SEATS = 50
WEB_PORT = 8000
_FILES_A_SEAT = 32  # its login, its venue's pipes, the connections to that venue, and those waiting to join
_OTHER_FILES = 200  # for the server itself, and for connections that have yet to join
_EVERY_ADDRESS = ("", "0.0.0.0", "::")


def hold_class(words: list[str], data: Path | None) -> None:
    options = _options(words)
    need_terminal("a drill runs unattended with `pitwatch drill NAME`")
    _allow_open_files(options.seats)
    os.environ.update(colour_corrections(os.environ), LOGNAME=INSTRUCTOR)
    with ExitStack() as stack:
        ssh = stack.enter_context(_listen("ssh", options.host, options.ssh_port, remote.SSH_PORT))
        web = (
            stack.enter_context(_listen("web", options.host, options.web_port, WEB_PORT))
            if remote.has_web()
            else None
        )
        names = remote.host_names(options.web_name, options.host)
        settings = Settings(
            seats=options.seats,
            seed=secrets.randbelow(100_000) if options.seed is None else options.seed,
            code=new_code(),
            keys=str(data or default_folder()),
            ssh_listener=ssh.fileno(),
            web=WebSettings(listener=web.fileno(), watch=False, names=names) if web else None,
        )
        asyncio.run(_hold(settings, _invitation(options, settings, ssh, web), options.theme))


def _options(words: list[str]) -> argparse.Namespace:
    parser = console_parser(
        "pitwatch class", "Run a class: a venue for each trainee, and the instructor's console here."
    )
    add = parser.add_argument
    add("--seats", type=int, default=12, metavar="N", help="the most trainees (default: 12)")
    add("--seed", type=int, metavar="N", help="repeats an earlier class's market and draws")
    add("--host", default="127.0.0.1", metavar="H", help="the address to listen on (default: loopback)")
    add("--ssh-port", type=port, metavar="N", help=f"default: {remote.SSH_PORT}, or any free one")
    add("--web-port", type=port, metavar="N", help=f"default: {WEB_PORT}, or any free one")
    add("--web-name", action="append", default=[], metavar="NAME", help="the host name that trainees use")
    options = parser.parse_args(words)
    if not 1 <= options.seats <= MAX_SEATS:
        raise BadInput(f"--seats takes 1 to {MAX_SEATS}, not {options.seats:,}")
    if options.seed is not None and abs(options.seed) >= 10**17:
        raise BadInput("--seed takes at most 17 digits")
    if options.web_port is not None and not remote.has_web():
        raise BadInput(f"--web-port {remote.NEEDS_THE_EXTRA}")
    remote.check_web_names(options.web_name)
    return options


def _allow_open_files(seats: int) -> None:
    needed = _OTHER_FILES + seats * _FILES_A_SEAT
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if allowed != resource.RLIM_INFINITY and allowed < needed:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, most))
        except ValueError:
            raise Refused(
                f"a class of {seats} needs {needed} open files, and ulimit -n allows {most}"
            ) from None


def _listen(name: str, host: str, asked: int | None, usual: int) -> socket.socket:
    if asked is None:
        with suppress(PitwatchError):
            return bind(name, host, usual)
    return bind(name, host, asked or 0)


def _invitation(
    options: argparse.Namespace, settings: Settings, ssh: socket.socket, web: socket.socket | None
) -> Invitation:
    host = next(
        iter(options.web_name), socket.gethostname() if options.host in _EVERY_ADDRESS else options.host
    )
    return Invitation(
        ssh=ssh_command("class", host, ssh.getsockname()[1]),
        link=f"{remote.url(host, web.getsockname()[1])}/" if web else None,
        code=settings.code,
        seats=settings.seats,
        seed=settings.seed,
        is_local=is_loopback(options.host),
    )


async def _hold(settings: Settings, invitation: Invitation, theme: str | None) -> None:
    async with holding_class(settings) as client:
        print(f"A class of {counted(settings.seats, 'seat')}, on seed {settings.seed}.")
        for label, words in (*invitation.lines(), ("Host key", client.fingerprint)):
            print(f"  {label:<15}{words}", flush=True)
        instructor = Instructor(client, invitation, theme, preferences_file())

        def hang_up(*_: object) -> None:
            """Exit at once, because Textual would wait for ever to restore a terminal that has gone."""
            try:
                if client.results:
                    _save_somewhere(instructor)
            finally:
                os._exit(128 + signal.SIGHUP)

        signal.signal(signal.SIGHUP, hang_up)
        try:
            await instructor.teach()
        finally:
            if client.results:
                saved = _save_somewhere(instructor)
                print("", *text.plain_block(scores.scoreboard(client.results), 100), "", saved, sep="\n")


def _save_somewhere(instructor: Instructor) -> str:
    """Save the results in whichever folder can be written, since the venues are about to be deleted."""
    try:
        return instructor.save()
    except Refused:
        return instructor.save(Path(tempfile.mkdtemp(prefix="pitwatch-class-")))
