"""What an earlier round, or an operator, has left on a venue that would spoil a drill."""

from contextlib import suppress
from typing import NamedTuple

from console.drills.drill_session import looks
from console.drills.steps import Drill
from console.drills.vetting import vet
from mock_exchange.basics.errors import Refused
from mock_exchange.control import grammar, verbs
from mock_exchange.control.client import ControlClient

CLEAR_WITHIN_SECONDS = 20


class Leftover(NamedTuple):
    what: str
    remedy: str  # a command


async def find(drill: Drill, control: ControlClient) -> list[Leftover]:
    """Blocks and faults on the EFIDs that it names, and halts. An exercise also needs incidents closed."""
    efids = await vet(drill, control)
    blocks, halts = (await control.ask(verbs.Blocks())).rows, (await control.ask(verbs.Halts())).rows
    clients = (await control.ask(verbs.Clients())).rows
    incidents = (await control.ask(verbs.Incidents())).rows if drill.is_exercise else []
    return [
        *(
            Leftover(f"{each.scope} is blocked, by {each.set_by}", f"{each.command} --id {each.id}")
            for each in blocks
            if drill.is_exercise or not efids.isdisjoint(each.efids)
        ),
        *(Leftover(f"{each.underlying} is halted", f"resume {each.underlying}") for each in halts),
        *(
            Leftover(f"{each.id} has the fault {each.fault}", f"fault {each.id} clear")
            for each in clients
            if each.fault and each.efid in efids
        ),
        *(
            Leftover(f"incident {each.id} is open", f"close {each.id} --cause 'Left from before an exercise'")
            for each in incidents
            if each.state == "contained"
        ),
        *(
            Leftover(each.title, f"kill {each.efids[0]}")  # what it left resting goes on losing
            for each in incidents
            if each.state == "active" and each.kind == "runaway"
        ),
    ]


async def put_right(leftovers: list[Leftover], control: ControlClient) -> list[Leftover]:
    """Returns those whose remedy was carried out."""
    done = []
    for leftover in leftovers:
        words = [*grammar.split(leftover.remedy), "--reason", "before a drill"]
        with suppress(Refused):  # it has changed meanwhile
            await control.ask(grammar.parse(words).verb)
            done.append(leftover)
    return done


async def clear(drill: Drill, control: ControlClient) -> None:
    """Until nothing is left, as a runaway's incident can be closed only once that has died down."""
    done: list[Leftover] = []
    async for _ in looks(CLEAR_WITHIN_SECONDS, every=0.5):
        if not (found := await find(drill, control)):
            return
        done += await put_right([each for each in found if each not in done], control)
