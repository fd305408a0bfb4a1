import pytest

from console.remote import terminal


@pytest.mark.parametrize(
    ("term", "asked", "expected"),
    [
        (None, {b"COLORTERM": b"truecolor"}, {}),
        ("screen", {b"LD_PRELOAD": b"x", b"TZ": b":/x", b"COLORTERM": b"\xff"}, {"TERM": "screen"}),
        ("xterm-kitty", {}, {"TERM": "xterm-kitty", "COLORTERM": "truecolor"}),
        ("xterm", {b"NO_COLOR": b"yes"}, {"TERM": "xterm", "NO_COLOR": "1"}),
        ("xterm", {b"LANG": b"en_GB.UTF-8"}, {"TERM": "xterm"}),
        (
            "xterm",
            {b"LANG": b"en_GB.UTF-8", b"LC_CTYPE": b"de_DE.ISO-8859-1"},
            {"TERM": "xterm", "LC_ALL": "C"},
        ),
        ("../../x", {}, {"TERM": "xterm"}),
        ("", {}, {"TERM": "xterm"}),
    ],
)
def test_a_user_chooses_colours_and_nothing_else(term, asked, expected):
    assert terminal.colours(term, asked) == expected


def test_a_size_is_never_nothing_and_never_huge():
    assert terminal.clamped(0, 0) == (80, 24)
    assert terminal.clamped(132, 2**32 - 1) == (132, 150)
