"""All that a rehearsal knows of each protocol. Names are those that `pitwatch client` shows."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

Fields = Mapping[str, str]


class Dialect(NamedTuple):
    heartbeat_request: str | None  # without one, a client must send heartbeats unasked
    heartbeat_response: str
    heartbeat_id: str | None  # the field that pairs the two, if they have one
    logon: str
    resend_request: str | None
    # From the fields of those two: how it asked for what it missed, and how it gave up asking. Or else "".
    asked: Callable[[Fields, Fields], str]
    gave_up: Callable[[Fields], str]
    prices: tuple[str, ...]  # market data; empty if the protocol has none
    trading_status: tuple[str, ...]
    kill: str  # how a program pulls its own Kill Switch
    replays_quotes: bool = True  # their cancels, to a client that missed them
    mends_gaps: bool = True  # without logging on again
    lacks: Mapping[str, str] = {}  # the points that make no sense on it, with the reason for each


def _resend_request(logon: Fields, request: Fields) -> str:
    if "NextExpectedMsgSeqNum" in logon:
        return f"by logging on with NextExpectedMsgSeqNum {logon['NextExpectedMsgSeqNum']}"
    return f"by a ResendRequest from {request.get('BeginSeqNo')}" if request else ""


def _sequence_reset(logon: Fields) -> str:
    is_reset = logon.get("ResetSeqNumFlag") == "Y"
    return "having reset its sequence numbers (141=Y) instead of asking for a resend" if is_reset else ""


def _last_seq(logon: Fields, request: Fields) -> str:
    return f"by logging on with last_seq {logon['last_seq']}" if "last_seq" in logon else ""


def _unit_sequences(logon: Fields, request: Fields) -> str:
    return (
        "by logging in with its units' sequence numbers" if "Unit" in logon else "by a replay from the start"
    )


def _skipped(logon: Fields) -> str:
    skips = logon.get("ReplayInstruction") == "S" and "Unit" not in logon
    return "having asked to skip the replay (ReplayInstruction S)" if skips else ""


_FIX = Dialect(
    heartbeat_request="TestRequest",
    heartbeat_response="Heartbeat",
    heartbeat_id="TestReqID",
    logon="Logon",
    resend_request="ResendRequest",
    asked=_resend_request,
    gave_up=_sequence_reset,
    prices=("MarketDataSnapshotFullRefresh", "MarketDataIncrementalRefresh"),
    trading_status=("SecurityStatus",),
    kill="35=F with MassCancelInst (7700)",
)
_LINE = Dialect(
    heartbeat_request="heartbeat_request",
    heartbeat_response="heartbeat_response",
    heartbeat_id="id",
    logon="logon",
    resend_request=None,
    asked=_last_seq,
    gave_up=lambda logon: "",
    prices=("snapshot", "book", "trade"),
    trading_status=("trading_status",),
    kill="a `kill` message",
    lacks={"failover": "the line protocol has no backup port"},
)
_BOE = Dialect(
    heartbeat_request=None,
    heartbeat_response="ClientHeartbeat",
    heartbeat_id=None,
    logon="LoginRequest",
    resend_request=None,
    asked=_unit_sequences,
    gave_up=_skipped,
    prices=(),
    trading_status=(),
    kill="a Mass Cancel Order, or a purge",
    replays_quotes=False,
    mends_gaps=False,
    lacks={"repeated-fill": "BOE has no flag for a possible resend, so it never repeats a fill"},
)

DIALECTS = {"fix": _FIX, "cmi2": _LINE, "cmi": _LINE, "boe": _BOE}  # by a client's `api`
