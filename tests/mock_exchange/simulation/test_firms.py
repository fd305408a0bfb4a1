"""The simulated firms, in this process, against a real exchange."""

import asyncio
from contextlib import closing
from datetime import UTC, date, datetime
from typing import get_args

import pytest

from mock_exchange.config.model import Api
from mock_exchange.engine.disconnect.heartbeat import Mode
from mock_exchange.simulation import bot, venues
from mock_exchange.simulation.briefing import Address
from mock_exchange.simulation.cast import CAST
from mock_exchange.simulation.lines import CmiLine
from mock_exchange.simulation.market import Market
from mock_exchange.testing import MockExchange
from tests.support.simulated import mishaps
from tests.support.waiting import eventually


def market_on(today, seed=1):
    return Market(seed, venues.demo().chains(today, today))


def test_every_api_and_mode_logs_on_quotes_plausibly_and_trades():
    with MockExchange(simulated=True) as exchange:
        rows = [exchange.wait_for(spec.client, lambda row: row.quotes or row.orders) for spec in CAST]
        assert {row.api for row in rows} == set(get_args(Api))
        assert {row.mode for row in rows} == set(get_args(Mode))
        assert exchange.client("YOUR-FIX1").state == "offline"

        market = market_on(datetime.now(UTC).date())
        values = {option.symbol: market.value(option) / 100 for option in market.trading(market.chains)}
        for quote in exchange.quotes():
            assert float(quote.price) == pytest.approx(values[quote.series], rel=0.1, abs=0.75)

        eventually(lambda: exchange.run("status")["trades"] >= 5)
        assert all(trade["bid"] and trade["ask"] for trade in exchange.run("trades"))
        assert mishaps(exchange, "reject", "trip") == []


def test_values_keep_put_call_parity_and_fall_with_the_strike():
    market = market_on(date(2027, 3, 1))
    market.move(60)
    calls = [option for option in market.trading(market.chains) if option.call]
    for call in calls:
        gap = market.value(call) - market.value(call._replace(call=False))
        assert gap == pytest.approx(100 * (market.spots[call.underlying] - call.strike), abs=1.01)
        assert market.value(call) > market.value(call._replace(strike=call.strike + 5))


class Wire:
    """Stands in for a socket that is never answered, but for the logon."""

    def __init__(self):
        self.written = []
        self.write = self.written.append

    def is_closing(self):
        return False


async def messages_of_a_minute(seed):
    spec, market, wire = CAST[2]._replace(protocol="CMi"), market_on(date(2027, 3, 1), seed), Wire()
    firm, line = bot.Bot(spec, market, seed), CmiLine(spec, Address("", {}), None, wire)
    line.logged_on.set()
    await firm._open_for_business(line)
    for _ in range(600):
        market.move(bot.BEAT_SECONDS)
        firm.beat()
    return wire.written


async def test_the_same_seed_gives_the_same_market(monkeypatch):
    monkeypatch.setattr(bot.time, "time", lambda: 0)  # which prefixes its ids
    first, again, other = [await messages_of_a_minute(seed) for seed in (1, 1, 2)]
    assert len(first) > 100
    assert first == again != other


@pytest.mark.parametrize("spec", [CAST[0], CAST[2]], ids=lambda spec: spec.protocol)
async def test_a_logged_off_client_returns_and_quotes_again(monkeypatch, spec):
    monkeypatch.setattr(bot, "AWAY_SECONDS", 0.1)
    with closing(MockExchange()) as exchange:
        address = Address(exchange.host, {"fix": exchange.fix_port, "cmi": exchange.cmi_port})
        firm = bot.Bot(spec, market_on(datetime.now(UTC).date()), 1)
        trading = asyncio.create_task(firm.run(lambda: address))
        try:
            before = await asyncio.to_thread(exchange.wait_for, spec.client, lambda row: row.quotes)
            exchange.fault(spec.client, "drop")
            await asyncio.to_thread(exchange.wait_for, spec.client, logons=2, quotes=before.quotes)
        finally:
            trading.cancel()


def test_a_trend_goes_as_far_as_it_is_told_and_no_further_than_a_tenth():
    for percent, seconds, ratio in ((1, 10, 1.01), (-2, 1, 0.98), (50, 10, 1.1)):
        still, moved = (market_on(date(2027, 3, 1)) for _ in range(2))
        moved.trend("SPY", percent, seconds)
        for _ in range(120):
            still.move(0.1), moved.move(0.1)
        assert moved.spots["SPY"] / still.spots["SPY"] == pytest.approx(ratio, abs=0.002)
        assert moved.spots["QQQ"] == still.spots["QQQ"]


async def test_a_crossed_maker_bids_one_lot_above_the_others_offers_until_it_is_stopped():
    market, quoted = market_on(date(2027, 3, 1)), {}
    makers = [bot.Bot(spec, market, 1) for spec in CAST[:2]]

    async def crossings():
        for maker in makers:
            line = CmiLine(maker.spec, Address("", {}), None, Wire())
            line.quote = lambda _, quotes, maker=maker: quoted.update({(maker, q.series): q for q in quotes})
            line.logged_on.set()
            await maker._open_for_business(line)
        pairs = [
            (quoted[makers[1], series], quote) for (who, series), quote in quoted.items() if who is makers[0]
        ]
        return {(theirs.bid >= ours.ask, theirs.bid_size == 1) for theirs, ours in pairs}

    makers[1].misbehave("runaway", "crossed")
    assert await crossings() == {(True, True)}
    makers[1].misbehave("stop", "")
    assert not any(crossed for crossed, _ in await crossings())
