"""Narrations and a debrief, as a drill would send them."""

from mock_exchange.control.answers.exercises import Call, Debrief, ExerciseProgress, Hit, Moment

DEBRIEF = Debrief(
    name="rollback",
    summary="A release goes wrong",
    seed=7,
    passed=False,
    result="Ada stopped it after 12.0 s.",
    seconds=40,
    operators=("Ada",),
    stopped_after=12,
    loss=9_000,
    recovered=2_000,
    prompt_loss=4_000,
    prompt_seconds=5,
    mistakes=("Ada waited.",),
    needless=(Hit("<b>Birch</b>", "Ada", ("kill",), 0, 3),),
    timeline=(Moment(1, "cause", "Old code wakes."), Moment(13, "act", "Ada killed it", "Ada")),
    lesson=("Stop the flow first.",),
)
ENDED = ExerciseProgress("rollback", "first", "failed", debrief=DEBRIEF)
RINGING = ExerciseProgress(
    "lift-the-block",
    "second",
    "running",
    lines=("You are the Trade Desk.",),
    call=Call(1, "a trader", "Let us in.", ("Yes.", "No.")),
    step="the answer",
    loss=500,
    mistakes=("Too slow.",),
)
