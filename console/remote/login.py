"""One login's process: the console or one verb, for an operator, a guest, a watcher or a trainee."""

import asyncio
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec

from console.output.exit_status import guarded
from console.remote.confinement import Leftovers, confined, give_way
from console.remote.messages import Guest, LoginRequest, Operator, Trainee, Watcher, folder_prefix
from mock_exchange.basics.errors import Forbidden, PitwatchError, Unreachable
from mock_exchange.config.checks import GUEST
from mock_exchange.control import verbs
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess

CONSOLE_NICENESS = 5  # an operator's verb keeps its priority: it may be a kill
GUEST_NICENESS = 10
FIRMS_WITHIN_SECONDS = 20
VENUE_WITHIN_SECONDS = 60
WATCHER = "watcher"
_HELP = ("help", "--help", "-h")

T = TypeVar("T")
Show = Callable[..., int]  # `_console`, for this login


def _as_operator(operator: Operator, words: list[str], show: Show) -> int:
    folder = Path(operator.data)
    if not words or words[0].casefold() == verbs.Report.name:  # a report may read the journal for long
        give_way(CONSOLE_NICENESS)
    if words:
        return _verb(words, folder, operator.name)
    client = ControlClient(folder, operator=operator.name, console=True)
    return show(client, preferences=folder / "preferences" / f"{operator.name}.json")


def _as_guest(guest: Guest, words: list[str], show: Show, leftovers: Leftovers) -> int:
    """A guest owns a demo exchange, and so is its desk. Whom they grant there, no SSH server hears of."""
    give_way(GUEST_NICENESS)
    os.environ["LOGNAME"] = GUEST  # the owner's name on the record, in place of the server's account
    exchange = leftovers.create(partial(ExchangeProcess, demo=True, folder_prefix=folder_prefix(os.getpid())))
    give_way(GUEST_NICENESS, exchange.pid)
    exchange.wait()
    if not words:
        welcome = (
            f"This exchange is yours alone for {guest.minutes:g} min. Try D or K on a client; ? is help."
        )
        parting = "Your exchange will be deleted, with all that you have done on it."
        return show(ControlClient(exchange.folder, console=True), welcome=welcome, parting=parting)
    asyncio.run(_until(lambda status: status.quotes and status.orders, exchange.folder, FIRMS_WITHIN_SECONDS))
    return _verb(words, exchange.folder, None)


def _as_watcher(watcher: Watcher, show: Show) -> int:
    give_way(GUEST_NICENESS)
    os.environ["LOGNAME"] = WATCHER
    client = WatchersClient(Path(watcher.data), read_only=True, console=True)
    return show(client, welcome="You are watching, and can change nothing. ? is help.")


def _as_trainee(trainee: Trainee, show: Show) -> int:
    give_way(CONSOLE_NICENESS)
    folder = Path(trainee.data)
    print("Opening your seat...", flush=True)
    asyncio.run(_until(lambda status: status.trades, folder, VENUE_WITHIN_SECONDS))
    return show(
        ControlClient(folder, trainee=trainee.name, console=True),
        preferences=folder / "preferences.json",
        welcome=f"{trainee.name}, you are the Trade Desk. The instructor starts each exercise; ? is help.",
        parting="Your venue goes on without you. To come back to it, join again with the same name.",
    )


class WatchersClient(ControlClient):
    """Refuses actions itself.

    The exchange would record its refusal, and a stranger may not write even there.
    """

    async def ask(self, verb: verbs.Verb[T], timeout: float = 30) -> T:
        if isinstance(verb, verbs.Action) or "viewer" not in verb.roles:
            raise Forbidden(f"a watcher may not use {verb.name}")
        return await super().ask(verb, timeout)


def _console(
    leftovers: Leftovers,
    client: ControlClient,
    *,
    in_browser: bool,
    preferences: Path | None = None,
    welcome: str = "",
    parting: str = "",
) -> int:
    # Imported only now: a verb should not wait for Textual to load.
    from console.remote.driver import RemoteDriver
    from console.tui.app import PitwatchApp

    app = PitwatchApp(
        client, preferences=preferences, remote=True, in_browser=in_browser, welcome=welcome, parting=parting
    )
    app.driver_class = RemoteDriver
    leftovers.callback(app.main_screen.drills.abandon)
    app.run()
    if app.return_code != 0:  # only quitting gives 0
        raise PitwatchError("the console has failed. The exchange is unaffected; log in again.")
    return 0


def _verb(words: list[str], folder: Path, name: str | None) -> int:
    from console.output.operate import operate

    if words[0].casefold() == "expect":
        from console.drills.lone import expect

        expect(words[1:], folder, name)
    elif words[0].casefold() not in _HELP:
        operate(words, folder, name)
    elif words[1:]:
        _verb([words[1], "--help"] if words[1].casefold() not in _HELP else ["help"], folder, name)
    else:
        from console.output.own_work import verb_help

        you = asyncio.run(_status(folder, name)).you
        print(f"You are {you.name}, with the role {you.role}. With no verb, `ssh` opens the console.\n")
        print(f"{verb_help(you.role)}\n\n`help VERB` gives a verb's options.")
    return 0


async def _status(folder: Path, name: str | None) -> VenueStatus:
    async with ControlClient(folder, operator=name) as client:
        return await client.ask(verbs.Status())


async def _until(has_started: Callable[[VenueStatus], object], folder: Path, seconds: float) -> None:
    """Nobody's first look should be at an exchange that is empty because it is still starting."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while True:
                with suppress(Unreachable):
                    if has_started(await _status(folder, None)):
                        return
                await asyncio.sleep(0.1)


def _run(lifeline: int, request: LoginRequest) -> int:
    with confined(lifeline) as leftovers:
        show = partial(_console, leftovers, in_browser=request.in_browser)
        match request.user:
            case Operator() as operator:
                return _as_operator(operator, request.words, show)
            case Guest() as guest:
                return _as_guest(guest, request.words, show, leftovers)
            case Watcher() as watcher:
                return _as_watcher(watcher, show)
            case Trainee() as trainee:
                return _as_trainee(trainee, show)


def main() -> None:
    sys.excepthook = lambda kind, *_: print(f"pitwatch: the login failed ({kind.__name__})", file=sys.stderr)
    sys.exit(guarded(lambda: _run(int(sys.argv[1]), msgspec.json.decode(sys.argv[2], type=LoginRequest))))


if __name__ == "__main__":
    main()
