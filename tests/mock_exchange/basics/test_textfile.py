import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.textfile import parse_toml, read_text

FILE = '[[firms]]\nname = "{}"\n'


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file")

    return read


@pytest.mark.parametrize(
    "text",
    [
        *(
            "Société Générale",
            "créée à l’été…",
            "« Café »",
            "Cœur",
            "Größe",
            "„groß“",
            "äöü ÄÖÜ ß",
            "‚Ärger‘",
        ),
        *(
            "Ações São João",
            "IRMÃ",
            "àèìòù",
            "«¡¿Qué?!»",
            "¿Añádelo? 1ª 2º",
            "Jäätelö Åäö",
            "Blåbærsyltetøy",
            "Þýðing þú",
            "coëfficiënt",
        ),
        *("€5, £4, ¥3, 50¢", "£€¥", "5 µs ±½°", "m² × 3", "Nestlé® Café™ ©2027", "“É”—it’s", "¯¯¯¯¯¯ §§ ••"),
    ],
)
def test_windows_1252_is_read(read, text):
    assert read(FILE.format(text).encode("cp1252")) == FILE.format(text)


@pytest.mark.parametrize(
    ("encoding", "name", "texts"),
    [
        (
            "cp1251",
            "Windows-1251",
            ["Ольха Маркетс", "привет", "ООО «Берёза»", "Да", "тест", "Київ", "Москва"],
        ),
        (
            "gbk",
            "GBK",
            ["中信证券", "北京", "测试", "上海交易所", "你好，世界", "中文", "Müller’s café 椒竣化窥"],
        ),
        ("shift_jis", "Shift-JIS", ["野村證券", "テスト", "こんにちは", "日本", "東京", "三井", "日本語"]),
        ("cp1250", "save it as UTF-8", ["Łódź", "Wałęsa", "Dvořák"]),
        ("cp1253", "save it as UTF-8", ["Αθήνα"]),
        ("euc_kr", "save it as UTF-8", ["삼성증권"]),
        ("big5", "save it as UTF-8", ["台灣證券"]),
    ],
)
def test_another_code_page_is_refused_by_name_and_never_garbled(read, encoding, name, texts):
    for text in texts:
        with pytest.raises(BadInput, match=f"line 2 is not UTF-8.*{name}"):
            read(FILE.format(text).encode(encoding))


@pytest.mark.parametrize("text", ["Société", "à", "Ökonom", "it’s", "Ольха", "中信", "Łukasz", "🙂"])
@pytest.mark.parametrize("stray", [b"\xe9", b"\x92", b"\xff", b"\x81"])
def test_utf_8_with_a_stray_byte_is_refused_with_its_line(read, text, stray):
    data = FILE.format(text).encode() + b"# caf" + stray + b"\n"
    with pytest.raises(BadInput, match=r"line 3 .* UTF-8 with a stray byte"):
        read(data)
    with pytest.raises(BadInput, match="line 3 is not text in UTF-8"):
        read(b"\xef\xbb\xbf" + data)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_no_break_space_is_a_space(read, encoding):
    assert read("a =\xa0«\xa0é\xa0»".encode(encoding)) == "a = « é »"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ('a =\u202f"b"', "U\\+202F, narrow no-break space"),
        ('a\u200b = "b"', "zero width space"),
        ("a = “b”", "left double quotation mark"),
    ],
)
def test_a_character_that_only_looks_right_is_named(line, name):
    with pytest.raises(BadInput, match=f"at line 2.*{name}"):
        parse_toml(f"# first\n{line}\n")
