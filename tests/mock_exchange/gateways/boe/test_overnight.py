import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.config import reader
from mock_exchange.engine.trading import restating
from mock_exchange.journal import snapshot
from tests.support import boe, cboe
from tests.support.peers import AAPL, CALL
from tests.support.venue import Venue

BOTH = "done_for_day = true\ncarried_restatements = true"
HOURS = 'day_ends = "16:15 America/New_York"\nday_opens = "09:30 America/New_York"'


def start(keys=BOTH, hours=""):
    config = cboe.VENUE.replace('"ALDR-BOE1"', f'"ALDR-BOE1"\ncancel_on_disconnect = "keep-gtc"\n{keys}')
    venue = Venue(config.replace("[venue]", f"[venue]\n{hours}"))
    return venue, boe.log_on(venue, "ALDR-BOE1")


def told(messages):
    return [(each.kind, each["id"]) for each in messages]


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [("", []), ("done_for_day = true", ["done for day"]), ("carried_restatements = true", ["carried"]),
     (BOTH, ["done for day", "carried"])],
)  # fmt: skip
def test_a_port_is_told_what_it_opted_in_to_after_what_expired_and_its_drop_copy_is_not(keys, kinds):
    venue, port = start(keys)
    port.order("stays", tif="gtc")
    port.order("goes")
    port.read()
    drop = cboe.log_on(venue, "ALDR-ODROP")
    drop.read()
    venue.run("next-day")
    messages = port.read()
    assert told(messages) == [("cancelled", "goes"), *((kind, "stays") for kind in kinds)]
    assert [each.seq for each in messages] == list(range(3, 4 + len(kinds)))
    assert drop.shown(11, 150) == ["11=goes|150=4"]


def test_a_restatement_has_the_order_as_it_stands_and_waits_for_the_open():
    venue, port = start(hours=HOURS)
    port.order("o", tif="gtd", expires="2027-04-01T00:00Z", account="acct", prevent="NF", routing="P")
    venue.run("fill ALDR-BOE1 o --quantity 2")
    ack, symbol = port.read()[0], port.ids[CALL]
    venue.run("end-day")
    assert [dict(each) for each in port.read()] == [{"id": "o", "efid": "ALDR", "symbol": symbol}]
    venue.run("next-day")
    assert dict(port.one()) == {
        "id": "o", "number": ack["number"], "side": "1", "price": boe.px("4"), "tif": "6", "symbol": symbol,
        "account": "acct", "efid": "ALDR", "qty": 5, "prevent": "NF", "maturity": 20491217,
        "strike": boe.px("500"), "open": 3, "expires": 1_806_537_600 * 10**9, "routing": "P", "filled": 2,
    }  # fmt: skip


def test_a_port_that_was_away_has_them_in_its_replay_from_1():
    venue, port = start()
    port.order("spy", tif="gtc")
    port.order("aapl", tif="gtc", series=AAPL)
    port.read()
    port.send("logout")
    venue.advance(1)
    venue.run("next-day")
    missed = boe.log_on(venue, "ALDR-BOE1").missed
    assert [(each.kind, each["id"], each.unit, each.seq) for each in missed] == [
        *[("done for day", "spy", 1, 1), ("done for day", "aapl", 2, 1)],
        *[("carried", "spy", 1, 2), ("carried", "aapl", 2, 2)],
    ]


@pytest.mark.parametrize("slices", range(1, 6))
def test_a_crash_between_slices_neither_repeats_an_order_nor_leaves_one_out(monkeypatch, slices):
    monkeypatch.setattr(restating, "A_SLICE", 2)
    venue, port = start()
    for name in "abcde":
        port.order(name, tif="gtc")
    port.read()
    venue.source.flush = venue.exchange._commit
    venue.run("next-day")
    for _ in range(slices):
        venue.exchange.engine.restate_orders()
    venue.exchange._commit()
    state = venue.state
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    assert snapshot.restore(venue.journal, state.seq).restatements == state.restatements != {}
    venue.restart()
    venue.settle()
    missed = boe.log_on(venue, "ALDR-BOE1", has={1: 5}).missed
    assert told(missed) == [(kind, name) for kind in ("done for day", "carried") for name in "abcde"]


def test_an_order_of_the_new_day_and_one_that_has_ended_are_left_out(monkeypatch):
    monkeypatch.setattr(restating, "A_SLICE", 1)
    venue, port = start("carried_restatements = true")
    for name in "abc":
        port.order(name, tif="gtc")
    port.read()
    venue.source.flush = venue.exchange._commit
    venue.run("next-day")
    venue.exchange.engine.restate_orders()
    venue.run("cancel ALDR-BOE1 b")
    port.order("new", tif="gtc")
    assert [name for kind, name in told(port.read()) if kind == "carried"] == ["a", "c"]


def test_only_boe_can_opt_in():
    with pytest.raises(BadInput, match='done_for_day is only for a client with api = "boe"'):
        reader.parse(cboe.VENUE.replace('"ALDR-PORT1"', '"ALDR-PORT1"\ndone_for_day = true'))
