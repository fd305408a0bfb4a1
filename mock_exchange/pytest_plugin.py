"""The `pitwatch_exchange` fixture. Every pytest run loads this, so it imports the exchange late."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from mock_exchange.testing import MockExchange


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "pitwatch(config=None, *, simulated=False): the venue that pitwatch_exchange starts"
    )


@pytest.fixture
def pitwatch_exchange(request: pytest.FixtureRequest) -> Iterator[MockExchange]:
    """A fresh mock options exchange on free ports. `@pytest.mark.pitwatch` takes MockExchange's arguments."""
    from mock_exchange.testing import MockExchange

    marker = request.node.get_closest_marker("pitwatch") or pytest.mark.pitwatch
    with MockExchange(*marker.args, **marker.kwargs) as exchange:
        yield exchange
