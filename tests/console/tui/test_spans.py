import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from console.tui import formats
from console.tui.spans import Span, fit, plain, squeezed, wrap

lines = st.lists(st.text("ab 漢é\x1b\n\x9b\u202e[]", max_size=12).map(Span), max_size=5)


@given(lines, st.integers(0, 40), st.booleans())
def test_a_fitted_line_is_printable_and_exactly_as_wide_as_asked(line, width, right):
    text = "".join(span.text for span in fit(line, width, right=right))
    assert text.isprintable()
    assert cell_len(text) == width


@given(lines, st.integers(4, 40), st.integers(0, 2))
def test_wrapping_loses_only_spaces(line, width, indent):
    wrapped = [plain(part) for part in wrap(line, width, indent)]
    assert max(map(cell_len, wrapped)) <= width
    assert "".join(wrapped).replace(" ", "") == plain(line).replace(" ", "")


def test_what_is_cut_short_says_so():
    assert plain(fit([Span("abc"), Span("def")], 6)) == "abcdef"
    assert plain(fit([Span("abc"), Span("def")], 5)) == "abcd…"
    assert plain(fit([Span("abc"), Span("def")], 3)) == "ab…"


def test_parts_drop_out_by_priority():
    parts = [(2, [Span("two")]), (0, [Span("kept")]), (1, [Span("one")])]
    assert [plain(squeezed(parts, width)) for width in (14, 13, 8, 1)] == [
        "two  kept  one",
        "kept  one",
        "kept",
        "kept",
    ]


@pytest.mark.parametrize(
    ("symbol", "written"),
    [
        ("SPY271217C00500000", "SPY 17Dec27 500 C"),
        ("AAPL  280121P00232500", "AAPL 21Jan28 232.5 P"),
        ("X1271217C00000500", "X1 17Dec27 0.5 C"),
        ("not a symbol", "not a symbol"),
    ],
)
def test_series(symbol, written):
    assert formats.series(symbol) == written


def test_silence_looks_unlike_a_trickle():
    assert plain(formats.sparkline([1000, 1, 0, 0], "live")) == "▅▁··"
