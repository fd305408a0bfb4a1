from urllib.parse import urlsplit

import pytest

from tests.support.browser import browser
from tests.support.processes import running
from tests.support.ssh import until


@pytest.mark.slow
async def test_a_guest_kills_a_firm_in_a_sandbox_and_a_watcher_changes_nothing(served, tmp_path):
    before, record = served.descendants(), await served.ask("events")
    async with browser(tmp_path) as open_tab:
        guest = await open_tab(served.url)
        await guest.reads("Try it yourself")
        await guest.evaluate("document.querySelector('a').click()")
        await guest.see("yours alone for 15 min", "ELMQ-C1")
        await guest.act("kill ALDR --block", "1 block")
        its_own = served.descendants() - before
        assert len(its_own) == 3  # a console, an exchange and its firms

        late = await open_tab(f"{served.url}/guest")
        await late.reads("he demo is full, with 1 guest")
        assert "the demo is full" in (await served.run("guest", "status")).stderr
        await guest.press("q")
        await guest.click("1  Quit")
        await until(lambda: not running(its_own) and not list(served.temporary.iterdir()))

        watcher = await open_tab(f"{served.url}/watch?ping=/elsewhere")
        await watcher.see("You are watching", "ALDR-OLD")
        await watcher.act("kill ALDR --block", "cannot use `kill`")
        await watcher.press(f":theme {served.data}/known_hosts\r")
        await watcher.see("unknown theme")
        await watcher.press("q")
        await watcher.reads("he console was closed")

    await until(lambda: served.descendants() == before)
    assert await served.ask("events") == record
    for tab in (guest, late, watcher):
        asked = [urlsplit(url) for url in tab.requests if not url.startswith("data:")]
        assert {url.netloc for url in asked} == {urlsplit(served.url).netloc}
        assert ("/elsewhere" in [url.path for url in asked], tab.complaints) == (False, [])
