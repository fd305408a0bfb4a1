import asyncio

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs import observe


def test_an_observer_gets_one_clients_deeds_in_slices_until_its_session_ends(
    venue, birch, tmp_path, monkeypatch
):
    monkeypatch.setattr(observe, "DEEDS_A_TURN", 3)
    other, look = venue.cmi("ALDR-Q2"), verbs.Observe(client=birch.client)

    async def observing():
        async with venue.serving(tmp_path), ControlClient(tmp_path) as control:
            with pytest.raises(Refused, match="not observing"):
                await control.ask(look)
            await control.ask(verbs.Observe(client=birch.client, afresh=True))
            for step in (
                lambda: birch.order("a"),
                lambda: birch.replace("a", "b", price="4.05"),
                lambda: other.order("c", "sell"),
                lambda: birch.cancel("b"),
            ):
                venue.advance(1)
                step()
            venue.advance(1)
            return await control.ask(look), await control.ask(look)

    first, second = asyncio.run(observing())
    assert [(deed.at, deed.kind, deed.code, deed.resting) for deed in first.deeds + second.deeds] == [
        (1, "order", "", 1),
        (2, "replace", "", 1),
        (3, "loss", "traded", 0),
        (4, "cancel", "too-late", 0),
    ]
    assert [(each.now, each.is_behind) for each in (first, second)] == [(4, True), (5, False)]
    assert venue.exchange.context.traffic[birch.client].observations == []
