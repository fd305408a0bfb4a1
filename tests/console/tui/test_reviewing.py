import pytest

from tests.support.peers import PUT


@pytest.fixture
def market(market):
    """Cedar offers puts far below the other exchanges' bid, and Birch buys them: trades 2, 3 and 4."""
    market.run(f"reference {PUT} 2.05 2.20")
    market.traders["ALDR-Q1"].send("cancel_quotes", id="all")
    market.fix("CEDR-FIX1").order("wild", "sell", "0.50", 30, PUT, capacity="F")
    for name, limit in (("a", "2.20"), ("b", "2.20"), ("c", "0.50")):
        market.traders["BRCH-FIX1"].order(name, "buy", limit, 10, PUT)
    return market


def trades(market):
    return [(row.status, row.price) for row in market.run("trades")[1:]]


async def test_a_review_runs_down_and_applies_the_marked_verdicts_and_then_the_rest(console, market):
    async with console(size=(80, 24)) as op:
        await op.enter(":errors --client CEDR-FIX1")
        await op.see("2 to adjust", "1 to bust", "15:00 left", "Sold 1.55 below the theoretical price")
        market.advance(2)
        await op.see("14:58 left")
        await op.press("x")
        await op.see("as catastrophic errors", "adjust to 1.05")
        await op.press("x", " ", "V")
        await op.see("1 marked trade", "CEDR gets $1,400: 1 adjusted")
        await op.confirm()
        assert trades(market) == [("adjusted", "1.90"), ("stands", "0.50"), ("stands", "0.50")]
        await op.press("V")
        await op.confirm()
        await op.see("nothing to put right")
        assert trades(market) == [("adjusted", "1.90"), ("adjusted", "1.90"), ("busted", "0.50")]


async def test_the_trades_view_busts_its_marked_trades_in_one_step_and_adjusts_one(console, market):
    async with console() as op:
        await op.press("8", " ", " ", "X")
        await op.confirm()
        await op.press("J", "up", "up")
        await op.enter("2.00")
        await op.confirm()
        await op.see("→ 2.00", "busted")
        assert trades(market) == [("adjusted", "2.00"), ("busted", "0.50"), ("busted", "0.50")]
        assert [event.text for event in market.events("bust")] == ["desk busted 2 trades"]
