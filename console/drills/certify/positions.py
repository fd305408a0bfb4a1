"""The position that a firm's program reports, beside the exchange's.

The wire cannot show what a program made of a fill. So the program keeps a file of its net contracts by
series, and a point passes when that comes to agree with the exchange. A difference that one point has found
is not held against the next, so each verdict is about its own point. The ending forgives nothing.
"""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from console.drills.certify.observer import Finding, Observer, Prompt
from console.drills.drill_session import DrillSession
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, excerpt, some_of
from mock_exchange.basics.textfile import read_text
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient

_WANTED = 'a JSON object such as {"SPY351221C00500000": -3}, or {} when flat'
_START_AFRESH = "stop your program, run `next-day`, and only then start your program afresh"
DIFFERENCES_TOLD = 3
TRIES, SECONDS_BETWEEN_TRIES = 20, 0.05

Position = dict[str, int]  # contracts bought less sold, by OSI symbol. A series that is flat is left out


class Report:
    """The program's file. It is read afresh each time."""

    def __init__(self, control: ControlClient, path: Path) -> None:
        self._ask, self._path = control.ask, path
        self._symbols: dict[str, str] = {}  # by the program's own name for the series

    async def read(self) -> Position:
        """The program may be half way through writing it, so a failure counts only if it lasts."""
        for _ in range(TRIES - 1):
            with suppress(BadInput):
                return await self._read()
            await asyncio.sleep(SECONDS_BETWEEN_TRIES)
        try:
            return await self._read()
        except BadInput as error:
            raise Refused(f"its position is not reported: {error}") from None

    async def _read(self) -> Position:
        if not self._path.is_file():  # reading a pipe might never end
            raise BadInput(f"there is no file {self._path}, in which it should keep {_WANTED}")
        text, position = read_text(self._path), Position()
        try:
            for name, net in msgspec.json.decode(text, type=dict[str, float]).items():
                if not net.is_integer():
                    raise BadInput(f"{excerpt(name)} has {net:g}, which is not a whole number of contracts")
                if net:
                    symbol = await self._symbol(name)
                    position[symbol] = position.get(symbol, 0) + int(net)
        except msgspec.DecodeError as error:
            cause = error if text.strip() else "it is empty"
            raise BadInput(f"{self._path} must hold {_WANTED} ({cause})") from None
        except (BadInput, Refused) as error:
            raise BadInput(f"{self._path}: {error}") from None
        return position

    async def _symbol(self, name: str) -> str:
        if name not in self._symbols:
            self._symbols[name] = (await self._ask(verbs.Book(series=name))).series
        return self._symbols[name]


class Difference(NamedTuple):
    series: str
    reported: int
    actual: int
    excused: int  # of the difference, what was there before this point

    @property
    def error(self) -> int:
        return self.reported - self.actual - self.excused

    def __str__(self) -> str:
        before = f" (it was already out by {self.excused:+,})" if self.excused else ""
        return f"it reports {self.reported:,} in {self.series} and the exchange has {self.actual:,}{before}"


class Positions:
    def __init__(self, report: Report, observer: Observer, session: DrillSession, prompt: Prompt) -> None:
        """`session` is the whole rehearsal's."""
        self.efids = {observer.row.efid}  # and any other that the client is seen to trade under
        self._report, self._observer, self._session, self._ask = report, observer, session, session.ask
        self._warn: Prompt | None = prompt  # until the first comparison
        self._differed_at_first = False
        self._excused = Position()
        self._has_followed = False  # the report has been seen to follow a fill

    async def excuse_differences(self) -> None:
        """Before a point, and with a report that can be read."""
        found = await self._differences()
        if found and self._warn:
            self._differed_at_first = True
            self._warn(
                f"Before any fill is staged, {found[0]}. The last check will fail unless they come to agree. "
                f"To mend that, press Ctrl+C, {_START_AFRESH}."
            )
        self._warn = None
        self._excuse(found)

    async def difference_in(self, series: str) -> Difference | None:
        """It must agree twice, as a program may pass through the right position on its way to a wrong one."""
        found = await self._differences(series)
        if not found:
            await self._observer.until(lambda: False, self._observer.timing.in_flight)
            found = await self._differences(series)
        self._excuse(found)
        self._has_followed |= not found
        return next(iter(found), None)

    async def compare(self) -> Finding:
        """The ending."""
        self._excused = {}
        await self._observer.start()
        efids = f"EFID {' and '.join(sorted(self.efids))}"
        if found := await self._differences():
            more = len(found) - DIFFERENCES_TOLD
            told = [*map(str, found[:DIFFERENCES_TOLD]), *[f"{more:,} more series differ"] * (more > 0)]
            if others := await self._other_traders():
                told.append(f"the exchange's figures are for {efids}, with the fills of {some_of(others)}")
            if self._differed_at_first:
                told.append(f"they differed before any fill was staged, so {_START_AFRESH}")
            return Finding("fail", "; ".join(told))
        actual = await self._actual()
        if not (actual or self._has_followed):
            raise Refused(f"{efids} is flat, so a report that is never updated would agree too")
        held = f"{counted(sum(map(abs, actual.values())), 'contract')} in {len(actual):,} series"
        return Finding(
            "pass", f"its report agrees with the exchange for {efids}: {held if actual else 'flat'}"
        )

    def _excuse(self, found: list[Difference]) -> None:
        self._excused |= {each.series: each.reported - each.actual for each in found}

    async def _differences(self, only: str | None = None) -> list[Difference]:
        """The series that never agree in the time allowed. A busy program's need not all agree at once."""
        observer, timing = self._observer, self._observer.timing
        wrong: dict[str, Difference] = {}
        moved_at: dict[str, float] = {}
        async for now in observer.looks(timing.settle):
            reported, actual, before = await self._report.read(), await self._actual(only), wrong
            judged = before or ([only] if only else sorted({*reported, *actual, *self._excused}))
            pairs = (
                Difference(each, reported.get(each, 0), actual.get(each, 0), self._excused.get(each, 0))
                for each in judged
            )
            if not (wrong := {each.series: each for each in pairs if each.error}):
                return []
            moved_at |= {each: now for each in wrong if before and before[each].actual != wrong[each].actual}
        if await self._session.events("end-day"):
            raise Refused(
                "the trading day has ended meanwhile, so the exchange's positions have started again"
            )
        if all(each in moved_at and observer.now - moved_at[each] < timing.in_flight for each in wrong):
            raise Refused(f"its position in {min(wrong)} changes too often to be compared; slow it down")
        return list(wrong.values())

    async def _actual(self, only: str | None = None) -> Position:
        position = Position()
        for efid in self.efids:
            for row in (await self._ask(verbs.Positions(efid=efid, series=only))).rows:
                position[row.series] = position.get(row.series, 0) + row.net
        return {series: net for series, net in position.items() if net}

    async def _other_traders(self) -> list[str]:
        rows, own = (await self._ask(verbs.Clients())).rows, self._observer.row.id
        return [row.id for row in rows if row.efid in self.efids and row.fills and row.id != own]
