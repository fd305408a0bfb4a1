"""Each point, against programs that behave well and badly, on both protocols and on the supplied clock."""

import asyncio

import pytest

from console.drills.certify.points import EXTRAS
from console.drills.certify.rehearsal import Programme, prepare
from mock_exchange.basics.errors import Refused
from mock_exchange.gateways.session import observation
from tests.support.rehearsing import NEVER

PROMPT = "PULL YOUR OWN KILL SWITCH"


def verdicts(findings):
    return " ".join({"pass": "P", "fail": "F", "not shown": "?"}[each.partition(":")[0]] for each in findings)


def stop(program, **how):
    program.kill(**how)
    program.trades = False


def test_a_careful_program_passes_everything(stage):
    stage = stage(amends=True, subscribes=True)
    stage.cues[PROMPT] = 2, lambda: stop(stage.program)
    findings = stage.rehearse(*EXTRAS, basics=True)
    assert verdicts(findings) == " ".join("P" * 11), findings
    assert ("by a ResendRequest" if stage.program.is_fix else "with last_seq") in findings[3]
    assert "was empty 2.0 s after the prompt, by the Kill Switch" in findings[-1]


@pytest.mark.parametrize(
    ("habits", "expected", "evidence"),
    [
        ({"opts_in": False}, "P P P P P P", "after the silence it fetched 1 of 1 cancel"),
        ({"answers": False, "returns": False}, "F", "got no response with its id"),
        ({"returns": False}, "P F ? ? ? ?", "it had not logged on again 10 s later"),
        ({"back_off": {"blocked": 0}}, "P P P P F P", "it sent 20 more order or quote messages in 5 s"),
        ({"back_off": {"blocked": NEVER}}, "P P P P P F", "nothing new was accepted"),
        ({"trades": False}, "P P P ? ? ?", "it had nothing resting to be cancelled"),
    ],
)
def test_the_six_points(stage, habits, expected, evidence):
    findings = stage(**habits).rehearse()
    assert len(findings) == 6
    assert verdicts(findings).startswith(expected), findings
    assert evidence in str(findings)


@pytest.mark.parametrize("protocol", ["FIX"])
def test_a_reset_fails_the_recovery_however_many_messages_follow_the_logon(stage):
    findings = stage(recovers=False, new_per_turn=3).rehearse()
    assert findings[3].startswith("fail")
    assert findings[3].count("having reset its sequence numbers (141=Y)") == 2


@pytest.mark.parametrize("protocol", ["CMi"])
def test_a_last_seq_that_skips_the_cancels_fails_the_recovery(stage, venue):
    stage = stage()
    log_on, books = stage.program.log_on, stage.program.books

    def skipping():
        books.seen, books.orders = venue.exchange.mailboxes.of(books.client).numbers.next_out - 1, {}
        log_on()

    stage.program.log_on = skipping
    assert stage.rehearse()[3].startswith("fail: after the silence it fetched 0 of")


@pytest.mark.parametrize("protocol", ["CMi"])
def test_a_rehearsal_that_looks_seldom_reaches_the_same_verdicts(stage):
    stage = stage(subscribes=True)
    stage.turns_a_pause = 12
    findings = stage.rehearse("throttle", "halt", "stalled-feed", basics=True)
    assert verdicts(findings) == " ".join("P" * 9), findings


@pytest.mark.parametrize(
    ("point", "habits", "verdict", "evidence"),
    [
        ("cancel-replace", {"amends": True}, "pass", "it let go of order"),
        ("cancel-replace", {"amends": True, "forgets_cancelled": False}, "fail", "first a replace: too-late"),
        ("cancel-replace", {}, "not shown", "0 replaces and 0 cancels"),
        ("throttle", {}, "pass", "held to 2 a second from its usual 4.0"),
        ("throttle", {"back_off": {"throttle": 0}}, "fail", "the throttle rejected 10"),
        ("throttle", {"back_off": {"throttle": NEVER}}, "fail", "nothing new was accepted"),
        ("throttle", {"trades": False}, "not shown", "too seldom"),
        ("halt", {"subscribes": True}, "pass", "by market data it sent 0 more"),
        ("halt", {"quotes": True}, "pass", "by a reject it sent 1 more"),
        ("halt", {"back_off": {"trading-halt": 0}}, "fail", "in SPY in 5 s"),
        ("halt", {"back_off": {"trading-halt": NEVER}}, "fail", "nothing new"),
        ("stalled-feed", {"subscribes": True}, "pass", "after the stall"),
        ("stalled-feed", {"subscribes": True, "quotes": True}, "pass", "left 0 quotes resting"),
        ("stalled-feed", {"subscribes": True, "stale_after": NEVER}, "fail", "left 0 quotes resting"),
        (
            "stalled-feed",
            {"subscribes": True, "quotes": True, "pulls_quotes": False},
            "fail",
            "left 2 quotes resting",
        ),
        ("stalled-feed", {}, "not shown", "0 market data messages"),
        ("stalled-feed", {"subscribes": True, "trades": False}, "not shown", "too seldom"),
        ("kill-switch", {}, "fail", "10.0 s after the prompt it had"),
        ("kill-switch", {"trades": False}, "not shown", "nothing resting"),
    ],
)
def test_the_further_points(stage, point, habits, verdict, evidence):
    (finding,) = stage(**habits).rehearse(point)
    assert finding.startswith(verdict), finding
    assert evidence in finding


def test_a_cancel_that_crosses_with_the_exchanges_is_no_mistake_but_a_made_up_one_is(stage, venue):
    stage = stage(amends=True)
    program = stage.program

    def cross():
        program.peer.order("crossed", price="1.00")
        venue.run(f"cancel {program.client} crossed")
        program.peer.replace("crossed", "chained", price="1.01")
        program.peer.cancel("chained")

    stage.cues["Have your program"] = 0, cross
    assert verdicts(stage.rehearse("cancel-replace")) == "P"
    stage.cues["Have your program"] = 0, lambda: program.peer.cancel("made-up")
    assert "first a cancel: unknown-order" in stage.rehearse("cancel-replace")[0]


@pytest.mark.parametrize(
    ("answer", "finding"),
    [
        ("kills and blocks", "pass: its book of"),
        ("pulls the plug", "by ending its session"),
        ("kills and trades on", "fail: its book was empty after 3.0 s, but it traded on at 3.0 s"),
        ("leaves it to the desk", "not shown: its book was emptied after 3.0 s, but not by the firm"),
    ],
)
def test_the_kill_switch_must_be_the_firms_own_and_must_hold(stage, venue, answer, finding):
    stage = stage(returns=False)
    program = stage.program

    def by_the_desk():
        program.trades = False
        venue.run("kill BRCH")

    deed = {
        "kills and blocks": lambda: program.kill(block=True),
        "pulls the plug": program.peer.pipe.drop,
        "kills and trades on": program.kill,
        "leaves it to the desk": by_the_desk,
    }[answer]
    stage.cues[PROMPT] = 3, deed
    assert finding in stage.rehearse("kill-switch")[0]
    assert len(venue.run("blocks")) == (answer == "kills and blocks")  # the firm's own, so it stays


@pytest.mark.parametrize(
    ("point", "cue", "command"),
    [
        ((), "Cancelled", "unblock BRCH"),
        (("throttle",), "Set max", "set {} max_messages_per_second off"),
        (("halt",), "Halted", "resume SPY"),
        (("stalled-feed",), "Put stall", "fault {} clear"),
    ],
)
@pytest.mark.parametrize("protocol", ["CMi"])
def test_a_disturbance_that_somebody_ends_early_shows_nothing(stage, venue, point, cue, command):
    stage = stage(subscribes=point == ("stalled-feed",))
    stage.cues[cue] = 2, lambda: venue.run(command.format(stage.program.client))
    assert stage.rehearse(*point)[0 if point else 4].startswith("not shown")


@pytest.mark.parametrize(
    ("point", "cue"),
    [((), "Cancelled"), (("throttle",), "Set max"), (("halt",), "Halted"), (("stalled-feed",), "Put stall")],
)
@pytest.mark.parametrize("protocol", ["CMi"])
def test_an_interruption_puts_everything_back(stage, point, cue):
    stage = stage(subscribes=point == ("stalled-feed",))
    stage.cues[cue] = 1, lambda: asyncio.current_task().cancel()
    with pytest.raises(asyncio.CancelledError):
        stage.rehearse(*point)
    assert stage.record.notes[-1].text == "Tidied up."  # and the fixture looks at the venue


def test_nobody_is_halted_for_a_client_that_could_show_nothing(stage, venue):
    assert "nothing was halted" in stage().rehearse("halt", underlying="AAPL")[0]
    assert venue.events("trading-halt") == []


def test_a_client_too_busy_to_follow_shows_nothing(stage, monkeypatch):
    monkeypatch.setattr(observation, "MOST_HELD", 3)
    assert stage(new_per_turn=5).rehearse("halt") == [
        "not shown: it sends too much to be followed; slow it down"
    ]


def test_the_preview_warns_of_a_halt_and_leaves_anothers_alone(stage, venue):
    stage = stage()
    programme = Programme(stage.program.client, extras=["halt"])
    assert "SPY is halted FOR EVERY CLIENT" in asyncio.run(prepare(stage, programme))[1]
    venue.run("halt SPY")
    with pytest.raises(Refused, match="halted trading in SPY already"):
        stage.rehearse("halt")
    venue.run("resume SPY")
