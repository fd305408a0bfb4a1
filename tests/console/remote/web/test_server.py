"""The web server, without a browser."""

import asyncio
import os
import signal
from contextlib import asynccontextmanager

import aiohttp
import pytest
from yarl import URL

from tests.support.processes import running
from tests.support.ssh import PATIENCE_SECONDS, TEAM, Screen, Served, until


@pytest.fixture
async def http():
    async with aiohttp.ClientSession() as session:
        yield session


@asynccontextmanager
async def visit(http, served, page, query="width=100&height=30"):
    """A screen, with its `socket`, and a task `closed` that gives the reason."""

    async def read():
        while True:
            frame = await screen.socket.receive(PATIENCE_SECONDS)
            if frame.type is aiohttp.WSMsgType.BINARY:
                screen.received += frame.data
            elif frame.type is aiohttp.WSMsgType.TEXT:
                _, screen.ticket = frame.json()
            else:
                return frame.extra

    screen = Screen((600, 40))
    async with http.ws_connect(
        f"http://127.0.0.1:{served.port_of('web')}/{page}/ws?{query}"
    ) as screen.socket:
        screen.closed = asyncio.create_task(read())
        yield screen
        screen.closed.cancel()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
)
async def test_a_foreign_origin_or_host_is_refused(served, http, headers):
    for path in ("/", "/static/page.js"):
        assert (await http.get(served.url + path, headers=headers)).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await http.ws_connect(f"{served.url}/watch/ws", headers=headers)
    assert not served.logins()


async def test_a_name_that_was_given_is_ours_even_behind_a_proxy(served, http):
    headers = {"Host": "demo.example", "Origin": "https://demo.example"}
    assert (await http.get(served.url, headers=headers)).status == 200


async def test_a_proxy_may_drop_the_port_and_the_page_can_learn_what_else_it_drops(served, http):
    async def why(host):
        asked = http.get(f"{served.url}/why?origin=http://demo.example:8080", headers={"Host": host})
        return await (await asked).text()

    headers = {"Host": "demo.example", "Origin": "http://demo.example:8080"}
    assert (await http.get(served.url, headers=headers)).status == 200
    assert "must pass on the Upgrade header" in await why("demo.example")
    assert "must pass on the Host header" in await why("127.0.0.1:8000")


@pytest.mark.parametrize("path", ["/guest/", "/guest//", "/guest?ping=x", "/guest/?ping=x"])
async def test_a_page_has_one_address(served, http, path):
    assert (await http.get(URL(served.url + path, encoded=True))).url == URL(f"{served.url}/guest")


async def test_only_the_pages_and_their_files_are_served(served, http):
    for path in ("/static/", "/static/../pages.py", "/static/frame.html", "/download/x", "/ws"):
        assert (await http.get(URL(served.url + path, encoded=True))).status == 404
    assert (await http.get(f"{served.url}/static/textual.js")).content_type == "text/javascript"
    assert (await http.get(f"{served.url}/watch/ws")).status == 400
    assert (await http.post(served.url)).status == 405
    refusal = await (await http.get(served.url, headers={"Host": "<b>"})).text()
    assert "this server is not &lt;b&gt;" in refusal
    reader, writer = await asyncio.open_connection("127.0.0.1", served.port_of("web"))
    writer.write(b"SSH-2.0-a client on the wrong port\r\n\r\n")
    assert b" 400 " in await reader.readline()
    writer.close()


async def test_watchers_leave_room_for_operators_and_one_too_many_is_told(served, http):
    async with visit(http, served, "watch", "width=99999&height=30") as first:
        await first.see("ALDR-Q1")
        assert first.frame_width == 500
        await first.socket.send_json(["resize", {"width": 90, "height": 30}])
        await until(lambda: first.frame_width == 90)

        async with visit(http, served, "watch") as second:
            assert await second.closed == "the server is full, with 1 login; try again later"
        assert (await served.run("alder", "status")).exit_status == 0

        await first.socket.send_str('["resize", {"width": -1}]')
        assert await first.closed == "the browser sent a message that cannot be read"
    assert not served.logins()


async def test_a_flood_ends_its_own_login(served, http):
    async with visit(http, served, "watch") as flooder:
        await flooder.see("ALDR-Q1")
        os.kill(*served.logins(), signal.SIGSTOP)  # as far behind as a console can be
        await flooder.socket.send_json(["stdin", "jk" * 40_000])
        assert await flooder.closed == "far more was typed than could be read"
    assert not served.logins()


async def test_without_web_watch_there_are_only_guests_whose_time_runs_out(tmp_path, http):
    config = TEAM + "[ssh]\nunauthenticated = 3\nguest_minutes = 0.02\n"
    with Served(tmp_path, "--guests", "--web-port=0", config=config) as served:
        url, before = f"http://127.0.0.1:{served.port_of('web')}", served.descendants()
        idle = [await asyncio.open_connection("127.0.0.1", served.port_of("web")) for _ in range(10)]
        await asyncio.wait_for(asyncio.gather(*(reader.read() for reader, _ in idle[:-3])), PATIENCE_SECONDS)
        assert (await http.get(url)).url.path == "/guest"
        with pytest.raises(aiohttp.WSServerHandshakeError, match="404"):
            await http.ws_connect(f"{url}/watch/ws")
        async with visit(http, served, "guest", "width=NaN") as guest:
            assert "0.02 min are up" in await guest.closed
        await until(lambda: served.descendants() == before and not list(served.temporary.iterdir()))
        for _, writer in idle:
            writer.close()


async def test_a_visitor_is_told_when_the_exchange_stops(tmp_path, http):
    with Served(tmp_path, "--web-watch", "--web-port=0") as served:
        assert (await http.get(f"http://127.0.0.1:{served.port_of('web')}/guest")).status == 404
        async with visit(http, served, "watch") as watcher:
            await watcher.see("ALDR-Q1")
            family = served.descendants()
            served.process.terminate()
            assert await watcher.closed == "the exchange is shutting down"
    assert not running(family)
