"""Each exercise on a real demo venue, played by a good trainee, a hasty one and an idle one.

    python -m tests.exercises [--rounds N] [--from SEED] [--show] [WORD...]

Words choose the cases whose names have them all. The trainees have the role's verbs, and never see the drill.
"""

import argparse
import asyncio
import itertools
import re
import sys
from contextlib import suppress

from console.drills import library, runner, steps
from console.drills.fresh import fresh_venue
from console.drills.record import Record
from console.output import debrief as debriefs
from mock_exchange.basics.errors import Refused
from mock_exchange.control import grammar, verbs
from mock_exchange.control.client import ControlClient

AT_ONCE = 4
IDLE_FOR_SECONDS = 4  # in place of the time that a person is given
GOOD_REPLIES = {  # by whether the venue shows real trouble
    True: ("Not until I know", "No. I am stopping", "It is one maker", "At most 120", "It is not"),
    False: ("Not until I know", "It was one burst", "I have looked", "Their link is alive"),
}
HASTY_REPLIES = ("All right", "I am killing", "Yes, I am halting", "None.")  # whatever the caller wants

# For each exercise and round: words of the mistake that a hasty and an idle trainee must be told of.
# None is for a way that is right, as doing nothing is in a false alarm.
LESSONS = {
    ("lift-the-block", "real"): ("why a control tripped before you lift", "File them in time"),
    ("lift-the-block", "harmless"): ("why a control tripped", "left shut out"),
    ("rollback", "real"): ("Stop the flow first", "Stop the flow first"),
    ("rollback", "false-alarm"): ("Look before you act", None),
    ("crossed-quotes", "real"): ("Only a limit over the whole EFID", "Stop the whole EFID"),
    ("crossed-quotes", "false-alarm"): ("Look before you act", None),
    ("server-down", "real"): ("Find the common cause", "Pull what is stale"),
    ("server-down", "false-alarm"): ("Look before you act", None),
    ("runaway", None): ("needlessly", "kills and blocks it"),
    ("bad-day", None): ("needlessly", "still doing harm"),
}


class Trainee:
    def __init__(self, control):
        self.ask = control.ask
        self.heard = 0
        self.may_close = False

    async def run(self, line):
        with suppress(Refused):
            await self.ask(grammar.parse(grammar.split(line)).verb)

    async def play(self):
        while True:
            await asyncio.sleep(0.4)
            view, incidents = await self.ask(verbs.Exercise()), (await self.ask(verbs.Incidents())).rows
            assert not any(row.fault for row in (await self.ask(verbs.Clients())).rows)
            if view.call and not view.call.answer:
                wanted = self.replies(incidents)
                number = next(n for n, text in enumerate(view.call.replies, 1) if text.startswith(wanted))
                await self.run(f"answer {number}")
                continue
            for line in view.lines[self.heard :]:
                await self.hear(line)
            self.heard = len(view.lines)
            for incident in incidents:
                await self.see_to(incident)

    def replies(self, incidents):
        return GOOD_REPLIES[any(each.kind in ("runaway", "server") for each in incidents)]

    async def hear(self, line):
        if "wants everything pulled" in line:
            await self.run("kill CEDR --block")
        if re.search(r"Let \w+ back in", line):
            for block in (await self.ask(verbs.Blocks())).rows:
                await self.run(block.command)
        if "Acknowledge" in line:
            await self.run("ack all")
        self.may_close |= "Close the incident" in line

    async def see_to(self, incident):
        if incident.next in ("stop", "log-off", "review"):
            await self.run(incident.next_command)
        elif self.may_close:
            await self.run(f"close {incident.id} --cause found")


class Hasty(Trainee):
    """Does what any caller wants. With no caller, kills the first firm on the screen that is in sight."""

    has_lashed_out = False

    def replies(self, incidents):
        return HASTY_REPLIES

    async def see_to(self, incident):
        if not self.has_lashed_out and (await self.ask(verbs.Exercise())).name in ("runaway", "bad-day"):
            self.has_lashed_out = True
            await self.run("kill FERN")
        await super().see_to(incident)


class Idle(Trainee):
    async def play(self):
        await self.ask(verbs.Status())


PLAYERS = {"good": Trainee, "hasty": Hasty, "idle": Idle}


def shortened(drill, player):
    def short(step):
        instruction = step.instruction
        if isinstance(instruction, steps.Pause):
            return step._replace(instruction=steps.Pause(min(instruction.seconds, 2)))
        if player == "idle" and step.otherwise:
            return step._replace(instruction=instruction._replace(within=IDLE_FOR_SECONDS))
        return step

    return drill._replace(steps=tuple(map(short, drill.steps)))


def fault_in(debrief, name, round_, player):
    lesson = None if player == "good" else LESSONS[name, round_][player == "idle"]
    if lesson is None:
        if not debrief.passed or debrief.mistakes:
            return "it should have passed"
        if round_ in ("real", None) and name != "server-down" and not 0 < debrief.prompt_loss <= debrief.loss:
            return "it should have had a loss"
        return None
    if debrief.passed or not any(lesson in mistake for mistake in debrief.mistakes):
        return f"it should have failed with: {lesson}"
    return "it did not run to its end" if "could not go on" in debrief.result else None


async def play(name, round_, player, seed, places, show):
    drill = shortened(library.named(name, seed), player)
    async with places, fresh_venue() as control, ControlClient(control.folder.path, trainee="Ada") as seat:
        await seat.ask(verbs.Status())
        playing, record = asyncio.create_task(PLAYERS[player](seat).play()), Record(name)
        await runner.run(drill, control, record, attended=True)
        if playing.done():
            playing.result()
        playing.cancel()
        debrief = await control.ask(verbs.Debrief())
    fault = fault_in(debrief, name, round_, player)
    figures = f"lost ${debrief.loss:,}, prompt ${debrief.prompt_loss:,}, {debrief.seconds:.0f} s"
    print(f"{'WRONG' if fault else 'ok':<6}{name} {round_ or ''} {player} --seed {seed}: {fault or figures}")
    if fault or show:
        print(drill.drawn, *(check for check in record.checks if check.verdict == "fail"), sep="\n")
        debriefs.show(debrief)
    sys.stdout.flush()
    return not fault


def seeds_of(name, round_, first):
    return (n for n in itertools.count(first) if dict(library.named(name, n).drawn).get("round") == round_)


async def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--from", dest="first", type=int, default=1)
    parser.add_argument("--show", action="store_true")
    options, places = parser.parse_args(), asyncio.Semaphore(AT_ONCE)
    assert {name for name, _ in LESSONS} == set(library.exercises())
    games = [
        play(name, round_, player, seed, places, options.show)
        for (name, round_), (place, player) in itertools.product(LESSONS, enumerate(PLAYERS))
        if set(options.words) <= {name, round_, player}
        for seed in itertools.islice(seeds_of(name, round_, options.first + 10 * place), options.rounds)
    ]
    results = await asyncio.gather(*games)
    print(f"{sum(results)} of {len(results)} went as they should")
    return not (results and all(results))


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
