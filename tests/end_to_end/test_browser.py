"""A guest in real Chromium, over plain HTTP, by a name that Chromium takes for another machine's."""

import asyncio
import csv

import pytest

from console.remote.web.server import GIVE_WAY_AFTER_SECONDS
from tests.support.browser import ELSEWHERE, browser
from tests.support.ssh import Served, until

# 21 MB, in frames of which the first ends inside the sequence's two opening bytes.
LARGE_DOWNLOAD = r"""import("/static/errands.js").then(({ Errands }) => {
    const errands = new Errands(), send = (text) => errands.run(new TextEncoder().encode(text).buffer);
    send("\x1b");
    send(`]1337;File=name=${btoa("large.txt")}:`);
    for (let frame = 0; frame < 1000; frame++) send(btoa("abc").repeat(7000));
    send("\x07");
})"""


@pytest.fixture
async def open_guest(tmp_path):
    flags = "--guests", "--max-guests=1", "--web-port=0", f"--web-name={ELSEWHERE}"
    with Served(tmp_path, *flags) as served:
        async with browser(tmp_path / "browser") as open_tab:
            yield lambda **how: open_tab(f"http://{ELSEWHERE}:{served.port_of('web')}/guest/", **how)


async def test_a_guest_downloads_copies_pastes_and_reloads(open_guest):
    guest = await open_guest()
    await guest.was_told("yours alone")
    await guest.see("ELMQ-C1")
    assert await guest.evaluate("isSecureContext") is False

    await guest.press("w")
    with (await guest.downloaded("pitwatch-clients-*.csv")).open() as file:
        assert "ALDR-Q1" in [row["id"] for row in csv.DictReader(file)]

    await guest.evaluate(LARGE_DOWNLOAD)
    assert (await guest.downloaded("large.txt")).read_bytes() == b"abc" * 7_000_000

    await guest.press("c")
    await guest.was_told("Copied the row")
    await guest.press("/")
    await guest.see("words that a row must hold")
    await guest.paste()
    await until(lambda: guest.lines[-1].startswith(" /") and "ALDR-Q1" in guest.lines[-1])
    await guest.click(" Esc ")

    await guest.evaluate("document.execCommand = () => false")  # as a stricter browser would
    await guest.press("c")
    await guest.reads("Nothing was copied")
    await guest.picture("guest-uncopied")
    await guest.click_element("#close")

    await guest.act("fault ALDR-Q1 drop --for 60", "logged off")
    await until(lambda: guest.evaluate("document.title.includes('ALDR-Q1')"))
    await guest.act("kill BRCH --block", "1 block")
    await guest.reload()
    await guest.see("1 block", "ELMQ-C1")
    await until(lambda: guest.evaluate("document.title.includes('alert')"))
    await guest.picture("guest-reloaded")

    await guest.click("q quit")
    await guest.see("Your exchange will be deleted")
    await guest.picture("guest-quit")
    await guest.click("Not now")
    await guest.click("? help")
    await guest.see("click a key")
    assert guest.complaints == []


async def test_an_abandoned_sandbox_gives_way_to_a_newcomer(open_guest):
    first = await open_guest()
    await first.see("ELMQ-C1")
    await first.act("kill BRCH --block", "1 block")
    second = await open_guest()
    await second.reads("he demo is full")
    await first.close()
    await asyncio.sleep(GIVE_WAY_AFTER_SECONDS + 1)
    await second.reload()
    await second.see("ELMQ-C1", "0 blocks")


async def test_a_finger_on_a_phone_blocks_unblocks_and_reaches_every_view(open_guest):
    phone = await open_guest(phone=True)
    await phone.see("ELMQ-C1")
    await phone.picture("phone-1")
    tabs = {"2": "Orders", "3": "Quotes", "4": "Book", "5": "Risk", "6": "Events", "7": "Firms"}
    for key, name in (tabs | {"8": "Trades", "9": "Incidents", "0": "Venue", "1": "Clients"}).items():
        await phone.click_cell(phone.lines[1].index(f" {key}") + 1, 1)
        await phone.see(f" {key}{name}", "╮")
        await phone.picture(f"phone-{key}")

    for action, button, outcome in (
        ("Block new orders", "Block", "1 block"),
        ("Unblock an", "Unblock", "0 blocks"),
    ):
        await phone.click_element("[data-key=palette]")
        await phone.see("What do you want")
        await phone.click(action)
        await phone.see("Cancel", "ALDR")
        await until(lambda: "Asking the exchange" not in phone.text)
        await phone.picture(f"phone-{button}")
        await phone.click(f" {button} ")
        await phone.see(outcome)

    await phone.click_element("[data-key=palette]")
    await phone.see("Stop an EFID")
    await phone.swipe_up(400)
    await until(lambda: "Stop an EFID" not in phone.text)
    await phone.picture("phone-actions")

    async def closed_by_a_tap_outside():
        """A tap that comes while a swipe is still coasting only stops the swipe."""
        await phone.click_cell(5, 4)
        await asyncio.sleep(1)
        return "What do you want" not in phone.text

    await until(closed_by_a_tap_outside)
