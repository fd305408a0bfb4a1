import pytest
from textual import events

from console.tui.driver import InputReader


def read(*chunks):
    """A chunk of None is a pause."""
    reader = InputReader()
    messages = [
        each for chunk in (*chunks, None) for each in (reader.feed(chunk) if chunk else reader.pause())
    ]
    return [each.text if isinstance(each, events.Paste) else each.key for each in messages]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("\x1b6", ["escape", "6"]),
        ("\x1b:q\r", ["escape", "colon", "q", "enter"]),
        ("\x1b\x1b\x1b[C\x1bOA", ["escape", "escape", "right", "up"]),
        ("\x1bf\x1b\r", ["escape", "f", "escape", "enter"]),
        ("\x1bO\x1b[C", ["escape", "O", "right"]),
        ("\x1b[", ["escape", "left_square_bracket"]),
        ("j\x1b", ["j", "escape"]),
        ("\x1b[200~K\x1b6\r\x1b[201~j", ["K\ufffd6\r", "j"]),
    ],
)
def test_keys_are_the_same_wherever_a_read_ends(text, keys):
    for cut in range(len(text)):
        assert read(*filter(None, (text[:cut], text[cut:]))) == keys, cut


def test_a_slow_paste_still_ends():
    assert read("\x1b[200~K\x1b[2", None, "01~j") == ["K", "j"]
