import pytest

from console.tui.spans import plain
from console.tui.widgets.line_editor import LineEditor


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ("backspace X", "kill ALDX"),
        ("ctrl+w B", "kill B"),
        ("left left ctrl+u", "DR"),
        ("home left delete K", "Kill ALDR"),
        ("ctrl+left ctrl+k", "kill "),
        ("ctrl+a ctrl+right - end !", "kill -ALDR!"),
        ("f5 tab right right s", "kill ALDRs"),
    ],
)
def test_editing(keys, text):
    editor = LineEditor("kill ALDR")
    for key in keys.split():
        editor.press(key)
    assert editor.text == text


def test_the_end_of_a_long_line_stays_in_view():
    assert plain(LineEditor("a" * 50 + "xyz").line(10)).rstrip().endswith("xyz")
