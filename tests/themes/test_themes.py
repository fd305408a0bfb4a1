from pathlib import Path

import pytest
from rich.color import Color, ColorSystem

import themes
from mock_exchange.basics.errors import BadInput
from themes.colour import contrast
from themes.model import BACKGROUNDS, INKS, MEANINGS


def own(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding=encoding)
    return str(path)


def test_every_theme_file_is_listed():
    assert {path.stem for path in Path(themes.__file__).parent.glob("*.toml")} == set(themes.SHIPPED)


def test_contrast_agrees_with_published_ratios():
    assert contrast("#000000", "#ffffff") == pytest.approx(21)
    assert contrast("#767676", "#ffffff") == pytest.approx(4.54, abs=0.01)
    assert contrast("#ffffff", "#777777") == pytest.approx(4.48, abs=0.01)


@pytest.mark.parametrize("name", themes.SHIPPED)
def test_shipped_text_is_readable_on_every_background(name):
    theme = themes.load(name)
    assert set(theme.colours) == set(MEANINGS)
    assert theme.hard_to_read() == []


@pytest.mark.parametrize("name", [name for name in themes.SHIPPED if name != "16-colour"])
def test_it_stays_readable_on_a_terminal_of_256_colours(name):
    colours = themes.load(name).in_256_colours().colours
    sent = {
        meaning: Color.parse(colour).downgrade(ColorSystem.EIGHT_BIT).get_truecolor().hex
        for meaning, colour in colours.items()
    }
    assert themes.Theme(name, sent).hard_to_read() == []
    assert sent["cursor"] != sent["surface"]


def test_high_contrast_reaches_seven_to_one():
    colours = themes.load("high-contrast").colours
    assert min(contrast(colours[ink], colours[back]) for ink in INKS for back in BACKGROUNDS) >= 7


def test_the_cursor_row_counts_for_contrast(tmp_path):
    faint = themes.load(own(tmp_path, 'cursor = "#94a3b8"')).hard_to_read()
    assert faint[0] == "muted on cursor is 1.0:1"


@pytest.mark.parametrize("name", ["Colour-Blind", "color-blind", "colour-blind-safe"])
def test_other_spellings(name):
    assert themes.load(name).name == "colour-blind"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_own_file_takes_the_rest_from_its_base(tmp_path, encoding):
    theme = themes.load(own(tmp_path, '# café\r\nbase = "light"\r\nLogged-Off = "#AA0000"\r\n', encoding))
    assert theme.colours == {**themes.load("light").colours, "logged_off": "#aa0000"}
    assert not theme.dark


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('acent = "#ffffff"', "unknown key acent; did you mean accent?"),
        ('live = "#12345"', 'live must be "#rrggbb"'),
        ("live = 7", "not 7"),
        ('live = "red; }"', "live must be"),
        ('live = "green"', "live and surface mix"),
        ('base = "ligth"', "did you mean light?"),
        ('base = "./mine.toml"', "unknown theme"),
        ("live = ", "mine.toml: not valid TOML: Invalid value"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, complaint):
    with pytest.raises(BadInput, match=r"mine\.toml") as refusal:
        themes.load(own(tmp_path, text))
    assert complaint in str(refusal.value)


def test_a_missing_file_and_an_unknown_name(tmp_path):
    with pytest.raises(BadInput, match="No such file"):
        themes.load(str(tmp_path / "gone.toml"))
    with pytest.raises(BadInput, match=r"did you mean amber\?"):
        themes.load("ambre")


def test_files_can_be_ruled_out(tmp_path):
    with pytest.raises(BadInput, match="unknown theme"):
        themes.load(own(tmp_path, 'base = "light"'), files=False)
