import pytest

from console.remote.login import WatchersClient
from mock_exchange.basics.errors import Forbidden
from mock_exchange.control import grammar, verbs
from mock_exchange.control.verbs.access import Keys


async def test_a_watcher_cannot_even_put_a_refusal_on_the_record(venue, tmp_path):
    record = venue.run("events")
    async with venue.serving(tmp_path), WatchersClient(tmp_path, read_only=True) as watcher:
        assert (await watcher.ask(verbs.Status())).you.role == "viewer"
        for verb in (grammar.parse(["kill", "ALDR"]).verb, Keys()):
            with pytest.raises(Forbidden):
                await watcher.ask(verb)
    assert venue.run("events") == record
