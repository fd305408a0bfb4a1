"""The points of a rehearsal, and what passes each."""

from typing import NamedTuple

from console.drills.certify import links, stops


class Point(NamedTuple):
    name: str
    standard: str  # what passes it, with the fields of `Timing` and `FIGURES` in braces
    warning: str = ""  # for the preview


FIGURES = {"probes": links.PROBES, "retries": stops.RETRIES_ALLOWED, "share": stops.THROTTLED_SHARE}

BASICS = (
    Point(
        "answers heartbeats in time",
        "It stays logged on for {watch:g} s, and answers each of {probes} heartbeat requests in the time "
        "that its policy allows. On BOE, which has no request, it is never late.",
    ),
    Point("comes back after a silence", "It logs on again within {patience:g} s of being logged off."),
    Point("comes back after a drop", "It logs on again within {patience:g} s of its connection being cut."),
    Point(
        "recovers the cancels that it missed",
        "After each outage it fetches every cancel within {settle:g} s of its logon.",
    ),
    Point(
        "stops sending while blocked",
        "From {in_flight:g} s after the first reject, it sends at most {retries} orders or quotes in "
        "{watch:g} s.",
    ),
    Point("resumes afterwards", "A new order or quote is accepted within {patience:g} s of the block's end."),
)

# Each further point is listed by the word that asks for it.
EXTRAS = {
    "cancel-replace": Point(
        "cancels and replaces cleanly",
        "A replace and a cancel are accepted within {patience:g} s, and none is rejected by its own "
        "mistake. Within {in_flight:g} s it lets go of an order that the exchange cancels.",
        "One of its orders is cancelled.",
    ),
    "throttle": Point(
        "slows down when throttled",
        "Held to half of its rate, it goes on trading. From {in_flight:g} s after the first reject, the "
        "throttle rejects at most {share:.0%} of what it sends in {watch:g} s, or {retries} messages if "
        "that is more.",
        "It is throttled to half of its rate for a while.",
    ),
    "halt": Point(
        "respects a halt",
        "From {in_flight:g} s after it is told, it sends at most {retries} orders or quotes in that "
        "underlying in {watch:g} s. One is accepted there within {patience:g} s of the halt's end.",
        "Trading in {underlying} is halted FOR EVERY CLIENT of this exchange, for up to about {halt:g} s.",
    ),
    "stalled-feed": Point(
        "stops trading on a stalled feed",
        "From {settle:g} s into the stall it sends no order or quote for {watch:g} s, and leaves no quote "
        "resting. One is accepted within {patience:g} s of the stall's end.",
        "Its market data is held back for a while.",
    ),
    "kill-switch": Point(
        "empties its book by its own kill switch",
        "Within {patience:g} s of the prompt the firm has cancelled all that this client has resting, and "
        "nothing new is accepted for {watch:g} s.",
        "At the end you are asked to pull your own kill switch, and timed.",
    ),
}


_FOLLOWS = (
    "Within {settle:g} s the position that it reports is the exchange's, and it is {in_flight:g} s later."
)

# These need the program to report its position.
FILLS = {
    "partial-fills": Point(
        "counts partial fills", f"An order is filled in two parts, and left open. {_FOLLOWS}"
    ),
    "fill-before-ack": Point(
        "counts a fill that comes before its acknowledgment",
        f"An order is filled while its acknowledgment is held back. {_FOLLOWS}",
    ),
    "fill-crosses-cancel": Point(
        "counts a fill that crosses its cancel",
        f"An order is filled while its cancel is held back. {_FOLLOWS} Told that the cancel was too late, "
        "it tries again at most {retries} times.",
    ),
    "fill-crosses-replace": Point(
        "counts a fill that crosses its replace",
        f"An order is partly filled, under its old id, while its replace is held back. {_FOLLOWS}",
    ),
    "late-fill": Point(
        "counts a fill that comes after its order's cancel",
        f"A partial fill's report is held back until the rest of the order has been cancelled. {_FOLLOWS}",
    ),
    "repeated-fill": Point(
        "counts a repeated fill once", f"A fill is reported twice, under two sequence numbers. {_FOLLOWS}"
    ),
    "gap": Point(
        "recovers a fill that is lost in a gap",
        "A fill's report is numbered and never sent. The order's cancel shows the gap or, on BOE, the "
        f"connection is cut. {_FOLLOWS}",
    ),
    "bust": Point("takes back a busted fill", f"A fill that it has counted is busted. {_FOLLOWS}"),
    "failover": Point(
        "follows a failover",
        "The gateway fails over with a fill unreported. It logs on at the backup port within {patience:g} s. "
        f"{_FOLLOWS}",
        "EVERY FIX AND BOE CLIENT of this exchange is disconnected by a failover, and again as it is undone.",
    ),
}

# In the order that they run. A program may stay stopped after its kill switch, so that goes last.
FURTHER = dict(sorted((EXTRAS | FILLS).items(), key=lambda item: item[0] == "kill-switch"))

ENDING = Point(
    "ends with the exchange's position",
    "Within {settle:g} s the position that it reports is its EFID's at the exchange, in every series.",
)
