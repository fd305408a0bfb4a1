"""Classes over real `ssh` and in real Chromium. The first follows docs/run-a-class.md step by step."""

import asyncio
import os
import re
import signal
from pathlib import Path

from tests.support.browser import ELSEWHERE, browser
from tests.support.classroom import Class
from tests.support.docs import code_block
from tests.support.processes import running
from tests.support.ssh import until
from tests.support.tools import needs

pytestmark = needs("ssh")

FOR_THE_GUIDE = bool(os.environ.get("UPDATE_PICTURES"))  # `make pictures`
PICTURE = Path(__file__).parents[2] / "docs" / "class.svg"


def guide(label):
    return code_block("run-a-class.md", label).strip()


async def fill_in(tab, code, name, button="#join"):
    await tab.reads("Join the class")
    for field, text in (("code", code), ("name", name)):
        await tab.evaluate(f"document.querySelector('[name={field}]').select()")
        await tab.call("Input.insertText", text=text)
    await tab.click_element(button)


async def stop_the_runaway(trainee):
    await trainee.see("RUNAWAY")
    trainee.type("a!")
    await trainee.see("Cancel", "It reaches")
    trainee.type("l\r")


async def tap_to_stop_the_runaway(phone):
    await phone.see("RUNAWAY")
    await phone.click("go to it")
    await phone.click("! stop")
    await phone.see("It reaches")
    await phone.picture("class-phone-stopping")
    await phone.click(" Stop ")


async def test_a_class_of_three_from_the_first_command_to_the_saved_page(tmp_path):
    command = f"{guide('start')} --seed 4" + f" --web-name {ELSEWHERE}" * (not FOR_THE_GUIDE)
    with Class(command, tmp_path, (120, 30), usual_ports=FOR_THE_GUIDE) as instructor:
        await instructor.opened()
        await instructor.picture("class-empty")
        instructor.ssh = instructor.ssh.replace(ELSEWHERE, "127.0.0.1")  # only Chromium knows that name
        assert re.sub(r"-p \d+", "-p 2222", instructor.ssh) == guide("join")
        async with browser(tmp_path / "browser") as open_tab:
            ada = await instructor.join("Ada")
            await ada.was_told("Ada, you are the Trade Desk")
            bo = await open_tab(instructor.link)
            await fill_in(bo, "AAA-AAB", "Bo")
            await bo.reads("hat is not the join code")
            await bo.picture("class-wrong-code")
            await fill_in(bo, instructor.code.lower(), "Bo")
            await bo.was_told("Bo, you are the Trade Desk")
            await bo.reload()
            await instructor.see("Bo came back in a browser")
            cy = await open_tab(instructor.link, phone=True)
            await cy.reads("Join the class")
            await cy.picture("class-phone-joining")
            await fill_in(cy, instructor.code, "Cy")
            await cy.was_told("Cy, you are the Trade Desk")
            await until(lambda: instructor.text.count("ready") >= 3)

            instructor.type("s")
            await instructor.see("Which exercise")
            await instructor.picture("class-exercises")
            instructor.type(f"{guide('exercise')}\r")
            await instructor.was_told("at 3 seats")
            await bo.see("Drill · runaway")
            await bo.act("kill CEDR --block", "1 block")  # an innocent firm
            await stop_the_runaway(ada)
            await instructor.select("Bo")
            await instructor.see("✔ passed", "running away", "Bo hit Cedar Options needlessly", "1 of 1")
            await instructor.picture("class-running")
            if FOR_THE_GUIDE:
                PICTURE.write_text(instructor.as_svg(), encoding="utf-8")
            await asyncio.gather(stop_the_runaway(bo), tap_to_stop_the_runaway(cy))
            await instructor.see("✔ passed", "✖ failed")
            await until(lambda: "playing" not in instructor.lines[0])
            assert ["passed" in instructor.row(f"{name}  ") for name in ("Ada", "Bo", "Cy")] == [
                True,
                False,
                True,
            ]
            await instructor.picture("class-ended")

            await ada.see("read the debrief")
            ada.type("Z")
            for trainee in (bo, cy):
                await trainee.click("read the debrief")
            for trainee in (ada, bo, cy):
                await trainee.see("Debrief")
                await trainee.picture(f"class-debrief-{[ada, bo, cy].index(trainee)}")
            await cy.click("w save")
            assert "Cy" in (await cy.downloaded("pitwatch-debrief-*.html")).read_text()

            ada.type("\x1b")
            await instructor.select("Ada")
            instructor.type("f")
            await instructor.see("Which fault, for Ada alone?")
            await instructor.picture("class-faults")
            instructor.type(f"{guide('fault')}\r")
            await ada.see("1 logged off")
            ada.type("6")
            await ada.see("WHAT HAPPENED", "ALDR-Q1")
            await ada.picture("class-trainee-events")
            assert not re.search("fault|simulated|~silence", ada.text)
            assert "0 logged off" in bo.text

            instructor.type("\r")
            await instructor.was_told("You are watching Ada's venue")
            instructor.type("6/instructor\r")
            await until(lambda: re.search("ALDR-Q1.*instructor", instructor.text))
            await instructor.picture("class-watching")
            instructor.type("q")
            await instructor.see("PITWATCH CLASS", "You threw")

            family = instructor.descendants()
            instructor.type("q")
            await instructor.see("End the class?")
            await instructor.picture("class-ending")
            instructor.type("1\r")
            assert await instructor.ended() == 0
            await ada.see("the class has ended")
            await bo.reads("he class has ended")
            assert bo.complaints == cy.complaints == []

            (page,) = tmp_path.glob("pitwatch-class-*.html")
            assert re.search(r"\b3\W+Bo\W+0 of 1", instructor.text)
            assert re.findall("<summary>(.*?)<", page.read_text()) == [
                "Ada: passed",
                "Bo: failed",
                "Cy: passed",
            ]
            reader = await open_tab(page.as_uri())
            await reader.reads("Scoreboard")
            await reader.picture("class-page")
    assert not running(family)
    assert not list((tmp_path / "tmp").iterdir())


async def tap_to_let_dogwood_back_in(phone):
    await phone.click_cell(phone.lines[1].index(" 9") + 1, 1)
    await phone.click("contained  DGWD")
    await phone.see("Incident", "· DGWD")
    await phone.click("U  let it back in")
    await phone.see("This clears")
    await phone.click(" Reset ")
    await phone.click("C  close it")
    await phone.see("Cause of incident")
    await phone.click_element("#keyboard")
    await phone.call("Input.insertText", text="a hedge")
    await phone.see(": a hedge")
    await phone.click_element("[data-key=enter]")
    await phone.see("This closes")
    await phone.picture("rounds-phone-closing")
    await phone.click("Close it")


async def test_two_rounds_with_a_call_a_dropped_connection_a_latecomer_and_a_thrown_fault(tmp_path):
    """On this seed the trip in the first round is harmless, and the runaway in the second is real."""
    with Class("pitwatch class --seats 3 --seed 2", tmp_path) as instructor:
        await instructor.opened()
        async with browser(tmp_path / "browser") as open_tab:
            ada, cy = await instructor.join("Ada"), await open_tab(instructor.link, phone=True)
            await fill_in(cy, instructor.code, "Cy")
            await asyncio.gather(ada.see("ELMQ-C1"), cy.see("ELMQ-C1"))
            instructor.type("slift-the-block\r")
            await ada.see("Drill · lift-the-block")
            ada.process.kill()

            async def ada_comes_back_and_gives_in():
                await instructor.see("○ away")
                again = await instructor.join("Ada", size=(80, 24))
                await again.answer("Is that you? [y/n]", "y")
                await again.see("answer the telephone")
                again.type("Y")
                await again.see("All right")
                await again.picture("rounds-telephone")
                again.type(re.search(r"(\d)  All right", again.text)[1] + "\r")
                await instructor.see("Ada told Dogwood's head of trading")
                return again

            async def cy_asks_why_and_finishes():
                await cy.click("answer the telephone")
                await cy.click("Not until I know")
                await tap_to_let_dogwood_back_in(cy)
                await cy.see("✔ passed")

            ada, _ = await asyncio.gather(ada_comes_back_and_gives_in(), cy_asks_why_and_finishes())
            ada.type("9")
            incident = (await until(lambda: re.search(r"(\d+) +■ contained +DGWD", ada.text)))[1]
            await ada.act(f"close {incident} --cause hedge", "read the debrief")
            await until(lambda: "playing" not in instructor.lines[0])

            instructor.type("srollback\r")
            await instructor.see("round 2: rollback")
            bo = await open_tab(instructor.link)
            await fill_in(bo, instructor.code, "Bo")
            await bo.see("Drill · rollback")
            await instructor.select("Bo")
            instructor.type("ffar too cheaply\r")
            await instructor.see("You threw misbehave ELMQ-FIX1")
            await bo.act("kill ELMQ --block", "1 block")
            instructor.type("m")
            await instructor.see("You ended misbehave ELMQ-FIX1")
            await instructor.picture("rounds-thrown")

            instructor.type("X1\r")
            await bo.click("read the debrief")
            await bo.see("when the instructor stopped it")
            await bo.picture("rounds-stopped")
            await until(lambda: "playing" not in instructor.lines[0])
            instructor.type("q1\r")
            assert await instructor.ended() == 0
    (page,) = (each.read_text() for each in tmp_path.glob("pitwatch-class-*.html"))
    first, second = (re.findall("<summary>(.*?)<", part) for part in page.split("Round 2: rollback"))
    assert (first, second[-1]) == (["Ada: failed", "Cy: passed"], "Bo: not finished")
    assert "The instructor also threw: misbehave ELMQ-FIX1" in page
    assert "needlessly, with" not in page


async def test_who_gets_a_seat_and_who_gets_it_back(tmp_path):
    with Class("pitwatch class --seats 1", tmp_path, (80, 24)) as instructor:
        await instructor.opened()
        guesser = instructor.connect()
        for guess in "123":
            await guesser.answer("Join code:", guess)
        await guesser.see("That is not the join code", "the code was wrong 3 times")
        assert await guesser.ended() == 1
        assert not instructor.descendants("mock_exchange.server")
        await instructor.connect("status").see("a class has only the console")

        ada = await instructor.join("Ada")
        await ada.see("ELMQ-C1")
        await ada.act("fault ALDR-Q1 drop", "cannot use `fault`")
        await ada.act("kill BRCH --block", "1 block")
        await (await instructor.join("Bo")).see("the class is full, with 1 seat")
        await (await instructor.join("ada")).see("Ada is connected now")

        ada.process.send_signal(signal.SIGSTOP)  # as a lost network: its connection stays open, and silent
        again = await instructor.join("ADA")
        await again.answer("Is that you? [y/n]", "y")
        await again.picture("class-returning")
        await again.see("ELMQ-C1", "1 block")
        ada.process.kill()

        await instructor.see("● ssh")
        await instructor.picture("class-80x24")
        instructor.type("F1\r")
        await again.see("the instructor has freed your seat")
        bo = await instructor.join("Bo")
        await bo.see("ELMQ-C1", "0 blocks")

        family = instructor.descendants()
        instructor.process.kill()
        await bo.see("the class has ended")
        await until(lambda: not running(family) and not list((tmp_path / "tmp").iterdir()))


async def test_the_results_are_saved_when_the_instructors_terminal_goes(tmp_path):
    with Class("pitwatch class --seats 1", tmp_path) as instructor:
        await instructor.opened()
        ada = await instructor.join("Ada")
        await ada.see("ELMQ-C1")
        instructor.type("srunaway\r")
        await instructor.see("1 playing")
        instructor.type("X1\r")
        await instructor.see("0 of 1")
        instructor.type("\r")
        await instructor.see("ELMQ-C1", "read-only")
        instructor.type("q")
        await instructor.see("PITWATCH CLASS", "stopped")
        instructor.hang_up()
        await instructor.ended()
        await ada.see("the class has ended")
    (page,) = tmp_path.glob("pitwatch-class-*.html")
    assert "not finished" in page.read_text()
