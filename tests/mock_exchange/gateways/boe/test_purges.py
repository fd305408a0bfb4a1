"""Mass cancels, purges, lockouts and resets."""

import pytest

from mock_exchange.engine import sweeps
from tests.support.boe import encode
from tests.support.peers import AAPL, PUT

ALL = ["aapl", "day", "fix", "gtc", "other", "q", "q", "x"]


@pytest.fixture
def fix(venue, port, maker, taker):
    """Alder's FIX client, with the whole firm's interest resting and acknowledged."""
    port.order("day", group=1)
    port.order("gtc", tif="gtc", group=2)
    port.order("aapl", series=AAPL)
    port.order("x", efid="ALDX")
    maker.quote("q", group=1)
    taker.order("other")
    fix = venue.fix("ALDR-FIX1")
    fix.order("fix")
    for peer in port, maker, fix:
        peer.read()
    assert venue.resting() == ALL
    return fix


def gone(venue):
    return " ".join(sorted(set(ALL) - set(venue.resting())))


@pytest.mark.parametrize(
    ("kind", "inst", "fields", "cancelled"),
    [
        ("mass cancel", "AS", {}, "aapl day gtc x"),
        ("mass cancel", "FS", {}, "aapl day gtc x"),
        ("mass cancel", "FS", {"efid": "ALDX"}, "x"),
        ("mass cancel", "ASNSP", {"root": "SPY"}, "day x"),
        ("mass cancel", "ASNC", {}, ""),
        ("purge", "AS", {}, "aapl day fix gtc q x"),
        ("purge", "FS", {"efid": "ALDR", "root": "SPY"}, "day fix gtc q"),
        ("purge", "AS", {"groups": [1, 9]}, "day q"),
        ("unit purge", "AS", {"unit": 2}, "aapl"),
        ("unit purge", "AS", {"groups": [2]}, "gtc"),
    ],
)
def test_what_each_reaches(venue, port, purger, fix, kind, inst, fields, cancelled):
    sender = port if kind == "mass cancel" else purger
    sender.kill(kind, inst, **fields)
    ack = sender.one()
    assert (gone(venue), ack["id"], ack["count"], ack.seq) == (
        cancelled,
        "k",
        len(ALL) - len(venue.resting()),
        0,
    )


@pytest.mark.parametrize(
    ("inst", "name", "told"),
    [("A", "", ["cancelled"]), ("AS", "k", ["mass cancelled"]), ("AB", "k", ["cancelled", "mass cancelled"])],
)
def test_how_a_mass_cancel_is_reported(port, fix, inst, name, told):
    port.kill("mass cancel", inst, name, root="AAPL")
    port.order("next", series=AAPL)
    *messages, after = port.read()
    assert [(each.kind, each.get("reason", "UB")) for each in messages] == [(kind, "UB") for kind in told]
    assert after.seq == 2 + told.count("cancelled")


@pytest.mark.parametrize("in_slices", [False, True])
@pytest.mark.parametrize(
    ("style", "summaries", "to_port", "to_maker"),
    [
        ("M", [], ["cancelled"] * 4, ["quote cancelled"] * 2),
        ("B", [(7, 0)], ["cancelled"] * 4, ["quote cancelled"] * 2),
        ("S", [(7, 0)], [], []),
        ("A", [(7, 0)], [(1, 2), (3, 1)], [(2, 1)]),
        ("I", [(6, 1), (1, 2), (7, 0)], [], []),
    ],
)
def test_how_a_purge_is_reported(
    port, maker, purger, fix, monkeypatch, in_slices, style, summaries, to_port, to_maker
):
    def told(peer):
        return [each.only("count", "source") if "count" in each else each.kind for each in peer.read()]

    if in_slices:
        monkeypatch.setattr(sweeps, "AT_ONCE", 0)
        monkeypatch.setattr(sweeps, "A_SLICE", 1)
    purger.kill("purge", "A" + style)
    assert (told(purger), sorted(told(port)), told(maker)) == (summaries, to_port, to_maker)
    assert fix.news() == [("cancelled", "fix", "kill-switch")]


@pytest.mark.parametrize(("fields", "reason"), [({}, "UA"), ({"root": "SPY"}, "UB"), ({"groups": [1]}, "UC")])
def test_a_cancel_says_what_it_was_purged_by(maker, purger, fix, fields, reason):
    purger.kill("purge", "AM", **fields)
    assert [each.only("id", "side", "reason") for each in maker.read()] == [
        ("q", side, reason) for side in "12"
    ]


def test_a_unit_in_a_purges_header_narrows_it(venue, purger, fix):
    purge = encode("purge", id="k", inst="AI", sent=1)
    purger.pipe.send(purge[:6] + b"\x02" + purge[7:])
    assert ([each.only("count", "source") for each in purger.read()], gone(venue)) == (
        [(1, 2), (1, 0)],
        "aapl",
    )


def test_a_notification_says_what_is_locked_out(maker, purger, fix):
    purger.kill("purge", "FAL", efid="ALDR", root="SPY")
    assert maker.one().only("id", "efid", "root", "lockout") == ("k", "ALDR", "SPY", "Y")


@pytest.mark.parametrize(
    ("kind", "inst", "fields", "letter"),
    [
        *(
            ("purge", each, {}, "A")
            for each in ("", "X", "AX", "ASX", "ASNX", "ASNBX", "ASNBCC", "ASL", "FSL")
        ),
        *(("mass cancel", each, {}, "A") for each in ("AA", "AI", "AM")),
        *(
            ("purge", "AS", each, "A")
            for each in ({"name": ""}, {"name": "k "}, {"sent": 0}, {"efid": "BRCH"})
        ),
        *(("purge", "AS", {"groups": each}, "A") for each in ([0], range(1, 12))),
        ("purge", "AS", {"groups": [1], "root": "SPY"}, "A"),
        ("unit purge", "AS", {"unit": 1, "root": "SPY"}, "A"),
        ("unit purge", "AS", {"unit": 3}, "A"),
        ("purge", "AS", {"root": "IBM"}, "Y"),
    ],
    ids=str,
)
def test_a_bad_request_cancels_nothing(venue, port, purger, kind, inst, fields, letter):
    port.order("a")
    sender, reject = (port, "not mass cancelled") if kind == "mass cancel" else (purger, "not purged")
    sender.kill(kind, inst, **fields)
    assert (sender.news()[-1], venue.resting()) == ((reject, fields.get("name", "k"), letter), ["a"])


def test_the_same_request_comes_ten_times_a_second(venue, purger):
    for number in range(11):
        purger.kill("purge", "AS", f"k{number}")
    purger.kill("purge", "AS", root="SPY")
    venue.advance(1)
    purger.kill("purge", "AS")
    assert [reason for kind, _, reason in purger.news() if kind != "heartbeat"] == [None] * 10 + [
        "K",
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("fields", "letter", "spared", "useless", "lifting"),
    [
        ({}, "f", {"efid": "ALDX"}, "S", "F"),
        ({}, "f", {"efid": "ALDX"}, "T", "E"),
        ({"root": "SPY"}, "s", {"series": AAPL}, "F", "S"),
        ({"root": "SPY"}, "s", {"series": AAPL}, "E", "T"),
        ({"groups": [7]}, "f", {"group": 8}, "SF", "C"),
    ],
)
def test_a_firm_lifts_its_own_lockout(venue, port, maker, purger, fields, letter, spared, useless, lifting):
    purger.kill("purge", "FSL", efid="ALDR", **fields)
    maker.quote("q", group=7)
    assert maker.one().results() == letter * 2
    port.order("spared", **{"group": 7} | spared)
    for letters in useless, lifting:
        port.send("reset", id=letters, letters=letters, efid="ALDR", root="SPY", group=7)
        port.order("a", group=7)
    assert port.news() == [
        *[("accepted", "spared", None), ("reset", useless, "Y"), ("rejected", "a", letter)],
        *[("reset", lifting, "Y"), ("accepted", "a", None)],
    ]


def test_a_trip_needs_more_than_lifting_a_lockout(venue, maker, taker):
    venue.run("limit ALDR volume 2 --underlying SPY")
    maker.quote("q")
    taker.order("t", "buy", "4.30", 3)
    assert [reason for _, _, reason in maker.news()[2:]] == ["ss", "ss"]
    for letters, results in ("T", "ss"), ("S", "AA"):
        maker.send("reset", id="r", letters=letters, efid="ALDR", root="SPY")
        maker.quote("q", series=PUT)
        assert maker.read()[-1].results() == results


@pytest.mark.parametrize(
    ("verb", "letter"), [("engage ALDR", "f"), ("kill ALDR --block", "A"), ("block ALDR", "A")]
)
def test_it_cannot_lift_what_the_desk_set(venue, port, verb, letter):
    venue.run(verb)
    port.send("reset", id="r", letters="F", efid="ALDR")
    port.order("a")
    assert port.news() == [("reset", "r", "D"), ("rejected", "a", letter)]


@pytest.mark.parametrize(
    ("fields", "result"),
    [
        *(({"letters": each}, "E") for each in ("", "Z", "C")),
        *(({"efid": each}, "c") for each in ("", "BRCH")),
        *(({"root": each}, "U") for each in ("", "IBM")),
        ({"unit": 1}, "M"),
        ({"unit": 3, "root": "", "letters": "F"}, "M"),
        ({"unit": 2, "root": "", "letters": "F"}, "Y"),
    ],
)
def test_a_resets_result(port, fields, result):
    port.send("reset", **{"id": "r", "letters": "S", "efid": "ALDR", "root": "SPY"} | fields)
    assert port.news() == [("reset", "r", result)]


def test_the_same_reset_is_taken_once_in_100_ms(venue, port):
    for wait in 0, 0.099, 0.001:
        venue.advance(wait)
        port.send("reset", id="r", letters="F", efid="ALDR")
    assert [reason for _, _, reason in port.news()] == ["Y", " ", "Y"]
