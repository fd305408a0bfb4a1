"""Telling Windows-1252 from the other encodings that carry no mark.

Nearly any bytes can be decoded as Windows-1252, so success proves nothing. But in text that really is in it,
neighbouring accented letters come from one language, and symbols stand outside words. Other encodings, read
as it, break those habits in most of their words. Other Latin code pages break them less, and can pass.
"""

import re

_ALPHABETS = (
    "äöüß",  # German
    "àâæçéèêëîïôœùûüÿ",  # French
    "áéíñóúü",  # Spanish
    "àçéèíïóòúü",  # Catalan
    "àèéìòù",  # Italian
    "áàâãçéêíóôõúü",  # Portuguese
    "åäæéöøõüšž",  # Nordic and Estonian
    "áæðéíóöúýþ",  # Icelandic
)
_LETTER = "[À-ÖØ-öø-ÿŒœŠšŽžŸ]"
_SYMBOL = "[‚ƒ†‡ˆ‰‹›˜€¢£¤¥¦§¨©¬¯°±²³µ¶¸¹¼½¾×÷]"
_UTF_8 = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
_WORD = re.compile(r"[!-~]?[^\0-\x7f]+[!-~]?")  # with the ASCII character on each side
_STRANGE = re.compile(
    "|".join(
        (
            f"{_LETTER}(?![²³©†‹›]){_SYMBOL}|(?![‚‹›µ]){_SYMBOL}{_LETTER}",
            f"[A-Za-z][³¹¼¾¶¿][a-z]|{_LETTER}[¡¿]",  # Polish and Ukrainian
            "¨[¡-º]|¡[¢£®¯°±]|£[¡¬º¿]",  # GBK's accented letters and punctuation
            "[ÂÃ][^\0-\x7fÀ-ÿ”’»]",  # UTF-8's commonest first bytes
            f"{_LETTER}[‹›]{_LETTER}",  # Shift-JIS, as is the next
            r"ƒ[@-Z^-z]|‚[^\0-\x7f]‚|[–—•][{\\^_`|]",
        )
    )
)
# The bytes of each one's common characters.
_OTHERS = {
    "UTF-8 with a stray byte": _UTF_8,
    "Windows-1251": rb"(?<![A-Za-z\xc0-\xff])"
    rb"([\xc0-\xdf]?[\xe0-\xff\xb3\xb8\xba\xbf]+|[\xc0-\xdf]+)(?![A-Za-z\xc0-\xff])",
    "Shift-JIS": rb"[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]|[\xe0-\xea][\x80-\x9f]",
    "GBK": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
}


def is_western(text: str) -> bool:
    """Whether text that was decoded as Windows-1252 is likely to have been written in it."""
    words = set(_WORD.findall(text))
    strange = list(filter(_is_strange, words))
    return 4 * len(strange) < len(words) + 1 and not any(
        re.search(_UTF_8, word.encode("cp1252")) for word in strange
    )


def likeliest_others(data: bytes) -> list[str]:
    """Only good enough to name in a message: several encodings share these bytes."""
    unexplained = {name: _high_bytes(re.sub(common, b"", data)) for name, common in _OTHERS.items()}
    least = min(*unexplained.values(), _high_bytes(data) // 2)
    return [name for name, count in unexplained.items() if count == least]


def _is_strange(word: str) -> bool:
    runs = (set(letters.lower()) for letters in re.findall(f"{_LETTER}+", word))
    return (
        any(len(letters) > 1 and not any(map(letters.issubset, _ALPHABETS)) for letters in runs)
        or any(len(set(signs)) > 2 for signs in re.findall("[¡-¿]{4,}", word))  # GBK, and not a ruled line
        or bool(_STRANGE.search(word))
    )


def _high_bytes(data: bytes) -> int:
    return len(data.translate(None, bytes(range(128))))
