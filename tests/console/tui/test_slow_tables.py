"""A table that takes the exchange a while."""

import asyncio

import pytest

from console.tui.poller import Poller
from mock_exchange.control import server, verbs


@pytest.fixture
def go_ahead(monkeypatch):
    """A sort of the orders, or an export of them, is not answered until this is set."""
    event, answer = asyncio.Event(), verbs.Orders.answer

    async def held(verb, session):
        if verb.window.sort or verb.window.limit is None:
            await event.wait()
        return await answer(verb, session)

    monkeypatch.setattr(verbs.Orders, "answer", held)
    monkeypatch.setattr(server, "SIGN_OF_LIFE_SECONDS", 0.01)
    return event


async def test_a_slow_sort_says_so_and_is_not_taken_for_a_hung_exchange(console, go_ahead, monkeypatch):
    async with console() as op:
        await op.press("2")
        monkeypatch.setattr(Poller, "PATIENCE_SECONDS", 0.5)
        op.main_screen.press("s")
        await op.see("working…")
        replies = op.client.replies
        await op.until(lambda: op.client.replies > replies + 60)
        assert not op.main_screen.poller.stale
        go_ahead.set()
        await op.until(lambda: "working…" not in op.screen)


async def test_keys_go_on_working_during_a_slow_export(console, go_ahead, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with console() as op:
        await op.press("2", "w")
        await op.see("Exporting orders…")
        await op.press("3")
        await op.see("Resting quotes")
        go_ahead.set()
        await op.see("Wrote")
    assert len(list(tmp_path.glob("pitwatch-orders-*.csv"))) == 1
