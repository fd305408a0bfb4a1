"""Keeping an exercise's score as it runs, and writing its debrief. Times are by the exchange's clock."""

from datetime import datetime, timedelta
from typing import Literal

from console.drills import hits
from console.drills.drill_session import DrillSession
from console.drills.hits import Warrant
from console.drills.steps import Drill
from console.drills.supervision import Supervision
from mock_exchange.basics.text import some_of
from mock_exchange.control import verbs
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.exercises import Debrief, Hit, Moment
from mock_exchange.control.answers.incidents import IncidentRow
from mock_exchange.journal.audit import STAGED

PROMPT_SECONDS = 5
MOMENTS_KEPT = 200
_SYMPTOMS = ("logoff", "trip", "alert", "incident")
_UNREMARKABLE = ("logout", "operator")  # causes of a logoff
_DEEDS = {
    "answer": "answered the telephone",
    "kill": "killed {}",
    "block": "blocked {}",
    "trip": "engaged the Risk Monitor on {}",
    "forced-logoff": "logged off {}",
    "trading-halt": "halted trading",
    "limit": "changed a limit on {}",
    **dict.fromkeys(("review", "bust", "adjust"), "put trades right"),
    "unblock": "unblocked {}",
    "reset": "reset {}",
    "close": "closed the incident",
}


class Examiner:
    def __init__(self, drill: Drill, session: DrillSession, supervision: Supervision | None) -> None:
        self.lesson: list[str] = []
        self.warrants: list[Warrant] = supervision.warrants if supervision else []
        # A trainee can cause no fault, so under supervision each is the instructor's, and is no mistake.
        self._hurting = hits.CONTROLS if supervision else hits.HURTING
        self.stops: list[tuple[str, float]] = []  # who stopped what, in a sentence, and how long it took
        self._drill = drill
        self._session = session
        self._moments: list[Moment] = []
        self.needless: list[Hit] = []
        self._incidents: list[IncidentRow] = []
        self._due: dict[tuple[int, bool], datetime] = {}  # when action on each incident stops being prompt
        self._prompt_losses: dict[tuple[int, bool], int] = {}

    @property
    def loss(self) -> int:
        return sum(map(self._loss_of, self._incidents))

    @property
    def mistakes(self) -> tuple[str, ...]:
        made = (moment.text for moment in self._moments if moment.kind == "mistake")
        return (*made, *map(hits.as_mistake, self.needless))

    async def now(self) -> datetime:
        return (await self._session.ask(verbs.Status())).time

    async def mark(self, kind: Literal["cause", "call", "mistake"], text: str) -> None:
        """Put it on the timeline, at the present time."""
        self._moments.append(Moment(self._seconds(await self.now()), kind, text))

    async def look(self) -> None:
        """Called twice a second. An incident's loss at the first look after its time is its prompt loss."""
        found, now = self._session.incidents_found, await self.now()
        rows = (await self._session.ask(verbs.Incidents(all=True))).rows
        self._incidents = [row for row in rows if row.id not in found or row.trades != found[row.id].trades]
        for row in self._incidents:
            due = self._due.setdefault(_key(row), now + timedelta(seconds=PROMPT_SECONDS))
            began = self._seconds(row.began)
            if any(each.kind == "mistake" and each.seconds < began for each in self._moments):
                self._prompt_losses.setdefault(_key(row), 0)  # done rightly, it would not have happened
            elif now >= due or row.state != "active":
                self._prompt_losses.setdefault(_key(row), self._loss_of(row))
        self.needless = hits.needless(self._session, await self._session.events(self._hurting), self.warrants)

    async def debrief(self, *, passed: bool, ending: str) -> Debrief:
        """`ending` says why it ended early, if it did."""
        session, drill = self._session, self._drill
        events = await session.events()
        closings = {event.time for event in events if event.kind == "close"}  # which acknowledge alerts too
        events = [event for event in events if not (event.kind == "ack" and event.time in closings)]
        acts = [(who, event) for event in events if (who := session.author(event)) and _is_an_act(event)]
        found = session.incidents_found
        recovered = (
            row.recovered - (found[row.id].recovered if row.id in found else 0) for row in self._incidents
        )
        losses = ((self._loss_of(row), self._prompt_losses.get(_key(row))) for row in self._incidents)
        timeline = sorted([*self._moments, *filter(None, map(self._moment, events))], key=_when)
        if len(timeline) > MOMENTS_KEPT:
            cut = Moment(timeline[MOMENTS_KEPT].seconds, "symptom", "The audit trail has the rest.")
            timeline[MOMENTS_KEPT:] = [cut]
        return Debrief(
            name=drill.name,
            summary=drill.summary,
            seed=drill.seed if drill.drawn else None,
            passed=passed,
            result=" ".join(
                filter(None, [ending, *(said for said, _ in self.stops[:1]), _who_did_what(acts)])
            ),
            seconds=self._seconds(await self.now()),
            operators=tuple(dict.fromkeys(who for who, _ in acts)),
            stopped_after=self.stops[0][1] if self.stops else self._logged_off_after(acts),
            loss=self.loss,
            recovered=sum(recovered),
            prompt_loss=sum(loss if prompt is None else min(loss, prompt) for loss, prompt in losses),
            prompt_seconds=PROMPT_SECONDS,
            mistakes=self.mistakes,
            needless=tuple(self.needless),
            timeline=tuple(timeline),
            lesson=tuple(self.lesson),
        )

    def _loss_of(self, row: IncidentRow) -> int:
        """In this exercise, and before any review. A maker that gained by being swept offsets nothing."""
        before = self._session.incidents_found.get(row.id)
        earlier = (before.loss or 0) + before.recovered if before else 0
        return max(0, (row.loss or 0) + row.recovered - earlier)

    def _logged_off_after(self, acts: list[tuple[str, EventRow]]) -> float | None:
        """From a link's being cut, until the desk last logged off a client that it had cut."""
        waits = [
            (event.time - warrant.since).total_seconds()
            for _, event in acts
            for warrant in self.warrants
            if event.kind == "forced-logoff" and warrant.client and warrant.covers(event)
        ]
        return round(max(waits), 1) if waits else None

    def _moment(self, event: EventRow) -> Moment | None:
        seconds, who = self._seconds(event.time), self._session.author(event)
        text = event.text if (event.client or "") in event.text else f"{event.client} {event.text}"
        if event.kind in STAGED:  # the drill's own are told better by its `truth` steps, if it has any
            is_told = event.reason in self._session.reasons and self._drill.tells_the_truth
            return None if is_told else Moment(seconds, "cause", text)
        if who and _is_an_act(event):
            return Moment(seconds, "act", text.replace(event.operator or who, who, 1), who)
        if event.kind in _SYMPTOMS and not event.operator and event.facts.get("cause") not in _UNREMARKABLE:
            return Moment(seconds, "symptom", text)
        return None

    def _seconds(self, time: datetime) -> float:
        return round((time - self._session.began).total_seconds(), 1)


def _key(row: IncidentRow) -> tuple[int, bool]:
    """A logoff that turns out to be a server's failure keeps its id, but is new trouble."""
    return row.id, row.kind == "logoff"


def _when(moment: Moment) -> float:
    return moment.seconds


def _is_an_act(event: EventRow) -> bool:
    return event.kind not in (*STAGED, "login", "logout", "operator")


def _who_did_what(acts: list[tuple[str, EventRow]]) -> str:
    deeds: dict[str, dict[str, dict[str, None]]] = {}  # by operator, then by phrase: the targets
    for who, event in acts:
        if phrase := _DEEDS.get(event.kind):
            target = (event.client if event.kind == "forced-logoff" else event.efid) or event.firm or ""
            deeds.setdefault(who, {}).setdefault(phrase, {})[target] = None
    sentences = [
        f"{who} {'; '.join(phrase.format(some_of(list(targets), 4)) for phrase, targets in done.items())}."
        for who, done in deeds.items()
    ]
    return " ".join(sentences) or "Nobody at the desk acted."
