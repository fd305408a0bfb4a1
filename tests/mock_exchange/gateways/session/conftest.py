import pytest

from mock_exchange.gateways.session.rota import TURN


@pytest.fixture
def slow_orders(venue, monkeypatch):
    """Each order takes two thirds of a turn."""
    submit = venue.exchange.engine.submit

    def slowly(*arguments):
        venue.clock.elapsed += TURN * 2 // 3
        submit(*arguments)

    monkeypatch.setattr(venue.exchange.engine, "submit", slowly)
