import pytest

from console.classroom.door import FORGIVE_AFTER_SECONDS, Door, new_code, read_name
from mock_exchange.basics.errors import BadInput, Refused


class Clock:
    now = 0.0

    async def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def door(clock):
    return Door("ACD-347", lambda: clock.now, clock.sleep)


async def guess(door, address="192.0.2.1", code="nope"):
    with pytest.raises(Refused, match="not the join code"):
        await door.check(code, address)


async def test_guesses_wait_longer_and_longer_and_so_does_the_right_code(door, clock):
    times = []
    for _ in range(6):
        await guess(door)
        times.append(clock.now)
    assert times == [0, 1, 3, 7, 15, 23]
    await door.check("ACD-347", "192.0.2.2")
    assert clock.now == 23
    await door.check(" acd 347", "192.0.2.1")
    assert clock.now == 31

    clock.now += FORGIVE_AFTER_SECONDS
    began = clock.now
    await guess(door)
    await guess(door)
    assert clock.now == began + 1


@pytest.mark.parametrize("code", ["", "-", "ACD-3477", "ÄCD-347", "\ud800"])
async def test_anything_else_is_just_a_wrong_code(door, code):
    await guess(door, code=code)


def test_each_class_has_a_code_of_its_own():
    assert len({new_code() for _ in range(20)}) > 1


@pytest.mark.parametrize(
    ("typed", "name"), [("  Ada   L. ", "Ada L."), ("Zoë O'B", "Zoë O'B"), ("Ａ李", "A李")]
)
def test_a_name_is_tidied(typed, name):
    assert read_name(typed) == name


@pytest.mark.parametrize(
    "typed", ["", " ", "x" * 21, "<b>", "=1+1", "-x", "a\x1b[2J", "a\u202eb", "Instructor"]
)
def test_a_name_that_would_mislead_is_refused(typed):
    with pytest.raises(BadInput):
        read_name(typed)
