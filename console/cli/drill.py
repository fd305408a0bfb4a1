"""Drills and certification, from a shell."""

import asyncio
import signal
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Coroutine
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from console.drills import junit, library, runner, stopping
from console.drills.certify.observer import Timing
from console.drills.certify.points import FILLS, FURTHER
from console.drills.certify.rehearsal import Programme, prepare, rehearse
from console.drills.fresh import fresh_venue
from console.drills.record import Note, Record
from console.drills.steps import Drill
from console.drills.vetting import vet
from console.output import debrief, own_work, rehearsal
from console.output.operate import confirm
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import default_folder, user_path
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import either, excerpt, printable
from mock_exchange.control import grammar
from mock_exchange.control.client import ControlClient

T = TypeVar("T")

_POINTS = (*FURTHER, "fills", "all")


def drill(words: list[str], data: Path | None) -> int:
    options = _options(words, data)
    if options.list:
        for each in library.bundled().values():
            print(f"{each.name:<22} {each.summary}")
        return 0
    if options.junit and (options.junit.is_dir() or not options.junit.parent.is_dir()):
        raise BadInput(f"--junit needs a file in a folder that exists, not {options.junit}")
    if options.html:
        rehearsal.check_destination(options.html)
    folder, rehearsed = data or default_folder(), None
    if options.all:
        records = _run_all(options.seed)
    elif options.certify:
        record, rehearsed = _certify(_programme(options), folder, yes=options.yes)
        records = [record]
    else:
        chosen = _find(options.drill, options.seed)
        if options.html and not chosen.is_exercise:
            raise BadInput(f"--html is for certify or an exercise, and {chosen.name} has no debrief")
        records = [_run(chosen, folder if options.attach else None, yes=options.yes)]
    if options.junit:
        options.junit.write_bytes(junit.to_xml(records))
    if rehearsed and options.html:
        _say(f"Wrote {rehearsal.save(rehearsed, options.html)}.")
    elif options.html and (ended := records[0].debrief):
        name = f"debrief-{ended.name}-{datetime.now():%Y-%m-%d-%H%M%S}.html"
        _say(f"Wrote {rehearsal.write_anew(debrief.page(ended), options.html, name)}.")
    return 0 if all(record.passed for record in records) else 1


def _options(words: list[str], data: Path | None) -> Namespace:
    parser = Parser("pitwatch drill", "Run a scripted exercise, or rehearse your own client's certification.")
    add = parser.add_argument
    add("drill", nargs="?", metavar="FILE|NAME|certify", help="a file, a bundled drill, or `certify`")
    add("--list", action="store_true", help="list the bundled drills")
    add("--all", action="store_true", help="run every bundled drill, side by side")
    add("--attach", action="store_true", help="use the running exchange, not a fresh demo venue")
    add("--seed", type=int, metavar="N", help="repeat what an earlier run drew at random")
    add("--junit", type=Path, metavar="FILE", help="also write the results as JUnit XML")
    add("--yes", "-y", action="store_true", help="do not ask before changing a running exchange")
    add("--client", metavar="ID", help="certify: the client that your program is logged on as")
    add(
        "--within",
        type=grammar.number,
        metavar="SECONDS",
        help=f"certify: its time to log on again, and to send again; default {Timing().patience}",
    )
    points = parser.add_mutually_exclusive_group().add_argument
    for flag, meaning in (
        ("--also", f"more points, with commas between: {either(_POINTS)}"),
        ("--only", "only these further points, without the usual six"),
    ):
        points(flag, type=_points, action="extend", metavar="POINTS", help=f"certify: {meaning}")
    add(
        "--position",
        type=user_path,
        metavar="FILE",
        help="certify: where your program keeps its position, as JSON; the points about fills need it",
    )
    add("--underlying", help="certify: what to halt; by default, where the client has most resting")
    add(
        "--html",
        type=user_path,
        nargs="?",
        const=Path(),
        metavar="FILE|FOLDER",
        help="write certify's record, or a debrief; in a folder, or here by default, it takes a dated name",
    )
    options = parser.parse_intermixed_args(words)
    options.certify = (options.drill or "").casefold() == "certify"
    if [bool(options.drill), options.list, options.all].count(True) != 1:
        parser.error("give one of FILE, NAME, certify, --list and --all")
    if options.certify and not options.client:
        parser.error("certify needs --client ID")
    for_certify = (
        options.client,
        options.within,
        options.also,
        options.only,
        options.underlying,
        options.position,
    )
    if not options.certify and any(each is not None for each in for_certify):
        parser.error("--client, --within, --also, --only, --position and --underlying are for certify")
    if options.html and not options.drill:
        parser.error("--html is for certify or one exercise")
    if options.seed is not None and (options.certify or options.list):
        parser.error("--seed is for a drill that draws at random")
    options.extras = _spelt_out(options.also or options.only or [], has_position=bool(options.position))
    if not options.position and (word := next((each for each in options.extras if each in FILLS), None)):
        parser.error(
            f"{word} is judged by the position that your program reports, so it needs --position FILE"
        )
    if options.underlying is not None and "halt" not in options.extras:
        parser.error("--underlying says what to halt, so it needs --also halt")
    if options.within is not None and options.within <= 0:
        parser.error("--within must be more than 0")
    if options.all and (options.attach or data):
        parser.error("--all gives each drill a venue of its own, so it takes neither --attach nor --data")
    if data and options.drill and not (options.attach or options.certify):
        parser.error("--data names a running exchange; add --attach to run the drill on it")
    return options


def _points(text: str) -> list[str]:
    words = [word.strip().casefold() for word in text.split(",")]
    for word in words:
        if word not in _POINTS:
            raise ArgumentTypeError(f"choose {either(_POINTS)}, not {excerpt(word) or 'nothing'}")
    return words


def _spelt_out(words: list[str], *, has_position: bool) -> list[str]:
    """`all` is every point that can be judged."""
    groups = {"fills": list(FILLS), "all": [word for word in FURTHER if has_position or word not in FILLS]}
    return [each for word in words for each in groups.get(word, [word])]


def _programme(options: Namespace) -> Programme:
    timing = Timing(patience=options.within) if options.within else Timing()
    basics = not options.only
    return Programme(options.client, timing, basics, options.extras, options.underlying, options.position)


def _find(word: str, seed: int | None) -> Drill:
    found = library.find(word, seed)
    found.refuse_needless(seed)
    return found


def _run(chosen: Drill, folder: Path | None, *, yes: bool) -> Record:
    """Run a drill on the exchange in `folder`, or without one on a fresh venue that has no operator."""
    if folder and not yes:
        _ask(folder, partial(vet, chosen))
        if actions := chosen.actions:
            confirm(f"On the running exchange, {chosen.name} will run: {'; '.join(actions)}.")
    record = Record(chosen.name, _show)

    async def running() -> None:
        async with ControlClient(folder) if folder else fresh_venue() as control:
            await runner.run(chosen, control, record, attended=folder is not None)

    _interruptibly(running())
    if record.debrief:
        _say("")
        debrief.show(record.debrief)
        _say("")
    _say(record.conclusion)
    return record


def _run_all(seed: int | None) -> list[Record]:
    """Run every bundled drill at once. Each prints only its failures and its result, to stay readable."""
    drills = library.bundled(seed).values()
    records = [Record(each.name) for each in drills]

    async def run_one(chosen: Drill, record: Record) -> None:
        async with fresh_venue() as control:
            await runner.run(chosen, control, record, attended=False)
        _say(str(Note("pass" if record.passed else "fail", record.conclusion)))
        if record.debrief and not record.passed:
            _say(f"    {record.debrief.result}")
        for note in record.notes:
            is_result = stopping.STAND_IN in note.text and note.kind == "pass"
            if note.kind == "fail" or is_result or runner.TO_REPEAT in note.text:
                _say(f"    {note.text}")

    async def running() -> None:
        outcomes = await asyncio.gather(*map(run_one, drills, records), return_exceptions=True)
        for error in filter(None, outcomes):
            raise error

    _say(f"Running {len(records)} drills, each on a demo venue of its own.")
    _interruptibly(running())
    _say(f"{sum(record.passed for record in records)} of {len(records)} drills passed")
    return records


def _certify(programme: Programme, folder: Path, *, yes: bool) -> tuple[Record, rehearsal.Rehearsal]:
    programme, preview = _ask(folder, partial(prepare, programme=programme))
    if not yes:
        confirm(preview)
    record = Record(f"certify {programme.client}", _show)

    async def running() -> rehearsal.Rehearsal:
        async with ControlClient(folder) as control:
            return await rehearse(control, programme, record)

    rehearsed = _interruptibly(running())
    _say("")
    for check in record.checks:
        _say(f"{check.verdict.upper():<10} {check.name}")
    _say(record.conclusion)
    return record, rehearsed


def _ask(folder: Path, question: Callable[[ControlClient], Coroutine[Any, Any, Any]]) -> Any:
    async def asking() -> Any:
        async with ControlClient(folder) as control:
            return await question(control)

    return asyncio.run(asking())


def _interruptibly(work: Coroutine[Any, Any, T]) -> T:
    """Run the work. The first signal cancels it, and later signals cannot cut its tidying up short."""

    async def guarding() -> T:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(
                    number, lambda: task.cancelling() or task.cancel()
                )
        return await task

    try:
        return asyncio.run(guarding())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def _show(note: Note) -> None:
    _say(str(note))
    if note.answer:
        own_work.show(*note.answer)


def _say(line: str) -> None:
    print(printable(line), flush=True)
