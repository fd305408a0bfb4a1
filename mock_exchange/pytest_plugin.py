"""The `pitwatch_exchange` fixture.

Every pytest run loads this, in projects that may have a `mock_exchange` of their own. So it is installed a
second time as `pytest_pitwatch`, and imports nothing of ours until the fixture is used.
"""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from mock_exchange.testing import MockExchange


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "pitwatch(config=None, *, simulated=False): the venue that pitwatch_exchange starts"
    )


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """A failing test shows the exchange's last messages and events, and keeps its folder."""
    report = (yield).get_result()
    exchange = (getattr(item, "funcargs", None) or {}).get("pitwatch_exchange")
    if exchange and report.failed and report.when != "teardown":
        try:
            evidence = exchange._evidence()
        except Exception as error:  # the test's own failure matters more
            evidence = f"The exchange could not be asked: {error}"
        report.sections.append(("Pitwatch", evidence))


@pytest.fixture(scope="session")
def _pitwatch_class() -> Iterator[type[MockExchange]]:
    """Loaded ahead of a test's own fixtures, which may put stand-ins for `date` and `datetime` in place."""
    spec = importlib.util.find_spec("mock_exchange")
    if spec and spec.origin and not Path(spec.origin).with_name("pytest_plugin.py").exists():
        pytest.fail(f"{spec.origin} hides Pitwatch's package mock_exchange; rename it", pytrace=False)
    from mock_exchange.testing import MockExchange

    with MockExchange._launched_quickly():
        yield MockExchange


@pytest.fixture
def pitwatch_exchange(
    request: pytest.FixtureRequest, _pitwatch_class: type[MockExchange]
) -> Iterator[MockExchange]:
    """A fresh mock options exchange on free ports. `@pytest.mark.pitwatch` takes MockExchange's arguments."""

    def start(config: str | os.PathLike[str] | None = None, **options: Any) -> MockExchange:
        folders = (Path(), request.config.rootpath, request.path.parent)
        found = (folder / config for folder in folders if config and (folder / config).exists())
        return _pitwatch_class(next(found, config), **options)

    marker = request.node.get_closest_marker("pitwatch") or pytest.mark.pitwatch
    with start(*marker.args, **marker.kwargs) as exchange:
        yield exchange
