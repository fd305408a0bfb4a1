"""Working on an incident in view 9, by its keys."""

import pytest

from tests.support.incidents import ON_CAS_1, Floor


@pytest.fixture
def floor(tmp_path):
    floor = Floor(tmp_path / "journal.db")
    floor.wait(2)
    return floor


async def test_a_runaway_is_taken_stopped_noted_let_back_in_and_closed(console_on, floor, tmp_path):
    async with floor.serving(tmp_path), console_on(tmp_path, size=(80, 24)) as op:
        await op.see("All clear")
        floor.take("BRCH-C1", 20, 4)
        await op.see("‼ RUNAWAY  BRCH-C1 · lost $800 · nobody has it")
        await op.press("9", "o", "C")
        await op.see("incident 1 is active, and only a contained one can be closed", "‼ RUNAWAY")
        await op.press("!")
        await op.confirm()
        await op.see("■ CONTAINED  BRCH-C1 ran away", "U let it back in")
        await op.enter("n[bold]it's a loop")
        await op.see(": [bold]it's a loop")
        await op.press("U")
        await op.confirm()
        await op.enter("Ca bad deploy")
        await op.confirm()
        await op.see("All clear", "✔ closed", ": a bad deploy")
    (row,) = floor.run("incidents --all")
    assert (row.cause, row.owner is None, floor.run("blocks")) == ("a bad deploy", False, [])


async def test_on_a_phone_each_next_step_is_a_tap_away(console_on, floor, tmp_path):
    floor.take("BRCH-C1", 20, 4)
    async with floor.serving(tmp_path), console_on(tmp_path, size=(59, 51)) as op:
        await op.press("9")
        for button in ("!  stop it", "U  let it back in"):
            await op.click(button)
            await op.confirm()
        await op.see("✔ back in  ○ closed", "C  close it")


async def test_four_keys_log_off_a_silent_server(console_on, floor, tmp_path):
    for client in ON_CAS_1:
        floor.on.pop(client).attentive = False
    floor.wait(8)
    async with floor.serving(tmp_path), console_on(tmp_path) as op:
        await op.see("‼ SERVER  CAS-1 is silent: 4 clients of 2 firms")
        await op.press("a", "!")
        await op.see("O logs its clients off")
        op.hammer("O", "right", "enter")
        await op.see("■ CONTAINED  CAS-1 went silent")
        await op.press("H")
        await op.see("Handover at", "Next: wait for 4 clients to log on")


async def test_a_servers_incident_has_the_history_of_its_clients(console_on, floor, tmp_path):
    for client in ON_CAS_1:
        floor.on.pop(client).attentive = False
    floor.wait(30)
    async with floor.serving(tmp_path), console_on(tmp_path, size=(140, 50)) as op:
        await op.press("9")
        await op.see("CAS-1 · the last 5 minutes", "ALDR-Q1 off")


async def test_a_clients_trades_stand_beside_its_own_efids_positions(console_on, floor, tmp_path):
    floor.take("ALDR-Q1", 1, 1)
    floor.take("BRCH-C1", 1, 1)
    async with floor.serving(tmp_path), console_on(tmp_path) as op:
        await op.press("x")
        await op.see("Trades · ALDR-Q1", "the EFID of ALDR-Q1")
        assert "BRCH" not in op.screen


async def test_the_banner_stops_saying_blocked_once_the_firm_is_back_in(console_on, floor, tmp_path):
    floor.take("BRCH-C1", 20, 4)
    floor.run("kill BRCH --block")
    floor.wait(3)
    async with floor.serving(tmp_path), console_on(tmp_path, size=(160, 30)) as op:
        await op.see("CONTAINED", " · blocked ")
        floor.run("unblock BRCH")
        await op.see("CONTAINED", " · back in ")
