"""The three ways into the console: on a demo, on a running exchange, and on a journal."""

import asyncio
import os
import signal
import sys
import threading
from contextlib import closing
from pathlib import Path

import platformdirs

from console.output.colours import colour_corrections
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import DataFolder, default_folder
from mock_exchange.basics.parser import Parser
from mock_exchange.server.child import ExchangeProcess


def demo(words: list[str], data: Path | None) -> int:
    parser = console_parser(
        "pitwatch", "A throwaway exchange, simulated firms and the console. With --data, its journal is kept."
    )
    parser.add_argument("--firms", type=int, metavar="N", help="the number of simulated firms, such as 100")
    parser.add_argument(
        "--seed", type=int, help="fixes the random choices of the simulated firms and the drills"
    )
    options = parser.parse_args(words)
    need_terminal("run `pitwatch serve --demo`, and then verbs such as `pitwatch clients`")
    seed = 1 if options.seed is None else options.seed
    exchange = ExchangeProcess(demo=True, data=data, usual_ports=True, seed=seed, firms=options.firms)
    with closing(exchange):
        return _show(exchange.folder, options.theme, starting=exchange, seed=options.seed)


def attach(words: list[str], data: Path | None) -> int:
    parser = console_parser("pitwatch attach", "Open the console on a running exchange.")
    parser.add_argument("--read-only", action="store_true", help="look, and change nothing")
    options = parser.parse_args(words)
    need_terminal("use verbs such as `pitwatch status` and `pitwatch clients --json`")
    return _show(data or default_folder(), options.theme, read_only=options.read_only)


def replay(words: list[str], data: Path | None) -> int:
    parser = console_parser("pitwatch replay", "Play the journal back in the console, read-only.")
    parser.add_argument("--at", metavar="TIME", help="where to start, such as 09:41 or 10m (before its end)")
    options = parser.parse_args(words)
    need_terminal("`pitwatch report` prints the timeline")
    folder = DataFolder(data or default_folder())
    folder.lend_temporary_folder()
    with closing(ExchangeProcess(replay=folder.journal)) as player:
        return _show(player.folder, options.theme, starting=player, seek=options.at)


def console_parser(prog: str, description: str) -> Parser:
    parser = Parser(prog, description)
    parser.add_argument("--theme", metavar="NAME|FILE", help="a shipped theme, or a file of your own")
    return parser


def preferences_file() -> Path:
    return platformdirs.user_config_path("pitwatch") / "console.json"


def need_terminal(instead: str) -> None:
    if not all(stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):  # Textual draws on stderr
        raise BadInput(f"the console needs a terminal; without one, {instead}")
    if (term := os.environ.get("TERM", "").lower()) in ("dumb", "unknown"):
        raise BadInput(f"the console must move the cursor, which TERM={term} cannot; {instead}")


def _show(
    folder: Path,
    theme: str | None,
    *,
    starting: ExchangeProcess | None = None,
    read_only: bool = False,
    seek: str | None = None,
    seed: int | None = None,
) -> int:
    # Imported only now, so that Textual loads while the exchange starts.
    from console.tui.app import PitwatchApp
    from mock_exchange.control import verbs
    from mock_exchange.control.client import ControlClient

    async def greet() -> None:
        """Check that the exchange answers. One line of error is clearer than an empty console."""
        async with ControlClient(folder) as client:
            status = await client.ask(verbs.Status(), timeout=5)
            if seek and status.playback:
                await client.ask(verbs.Playback(seek=status.playback.end.isoformat()))
                await client.ask(verbs.Playback(seek=seek))

    os.environ.update(colour_corrections(os.environ))
    app = PitwatchApp(
        ControlClient(folder, read_only=read_only, console=True),
        theme=theme,
        preferences=preferences_file(),
        seed=seed,
    )
    if starting:
        starting.wait()
    asyncio.run(greet())

    def hang_up() -> None:
        app.main_screen.drills.abandon()
        os._exit(128 + signal.SIGHUP)  # there is no terminal left to restore

    signal.signal(signal.SIGHUP, lambda *_: threading.Thread(target=hang_up).start())
    app.run()
    return app.return_code or 0
