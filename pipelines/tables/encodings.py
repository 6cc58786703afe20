"""Works out which characters a text file's bytes stand for."""

import codecs
import re
import unicodedata
from itertools import pairwise

from pipelines.messages.problems import BadInput, Findings, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1254", "cp1257"]
_OTHER_SCRIPTS = ["cp1251", "cp1256", "cp1253", "cp1255", "cp874", "gb18030", "cp932", "cp949"]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüÿœßšžµºª")
_PUNCTUATION = "\u00a0’‘“”–—…°«»€£®©·´¿¡±½²•™"
_NOT_ASCII_WORD = re.compile(r"[A-Za-z]*(?:[^\x00-\x7f]+[A-Za-z]*)+")
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAVE = 'Save it as "CSV UTF-8", or name its encoding with the encoding setting.'


def to_utf8(content: bytes, place: Place, findings: Findings, encoding: str | None) -> bytes:
    """The content as UTF-8. `encoding` is for files that are not Unicode already."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    unicode = marked or _unmarked_utf16(content[:4096])
    if unicode is None and len(_BINARY.findall(content[:4096])) > 4:
        raise BadInput.at(place, "this is not a text file or a workbook. Save it as CSV or xlsx.")
    try:
        text = content.decode(unicode or "utf-8")
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        if unicode or _has_utf8_letters(content):
            raise BadInput.at(
                place.at(row), "the text is damaged, or mixes two encodings. Save it again as CSV."
            ) from None
        text = _from_code_page(content, place, row, findings, encoding)
    else:
        if unicode is None:
            return content
    return text.encode()


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _has_utf8_letters(content: bytes) -> bool:
    return re.search(rb"[a-zA-Z]\xc3[\xa0-\xbc][a-z]", content) is not None


def _from_code_page(
    content: bytes, place: Place, row: int, findings: Findings, encoding: str | None
) -> str:
    chosen = encoding or _likeliest_code_page(content)
    if chosen is None:
        raise BadInput.at(place.at(row), f"the encoding of the text cannot be told. {_SAVE}")
    try:
        text = content.decode(chosen)
    except UnicodeError:
        raise BadInput.at(place.at(row), f"the text is not in {chosen}. {_SAVE}") from None
    if encoding is None and chosen != "cp1252":
        example = _words(text)[0]
        findings.remark(place, f'read as {chosen}. If "{example}" looks wrong: {_SAVE}')
    return text


def _likeliest_code_page(content: bytes) -> str | None:
    """A Western code page if the words then look Western; else the best that gives words."""
    from charset_normalizer import from_bytes

    lines = [line[:2000] for line in content[:5_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000]) or content[-100_000:]

    def gives_words(name: str, letters: set[str] | None) -> bool:
        try:
            words = _words(sample.decode(name))
        except UnicodeDecodeError:
            return False
        return bool(words) and sum(_is_word(word, letters) for word in words) >= 0.9 * len(words)

    for name in _LATIN[:3]:
        if gives_words(name, _WESTERN):
            return name
    ranked = [match.encoding for match in from_bytes(sample, cp_isolation=_LATIN + _OTHER_SCRIPTS)]
    return next((name for name in ranked + _LATIN if gives_words(name, None)), None)


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(_NOT_ASCII_WORD.findall(text[:1_000_000])))


def _is_word(word: str, letters: set[str] | None) -> bool:
    if re.search("[A-Za-z][“”‘…°«»€£®©·¿¡±½²•™][a-z]", word):
        return False
    for part in filter(None, re.split(f"[{_PUNCTUATION}]", word)):
        foreign = [c for c in part if not c.isascii()]
        scripts = {unicodedata.name(c, "?").split()[0] for c in part if c not in "µºª"}
        case_flips = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(part))
        if (
            not part.isalpha()
            or case_flips
            or (
                letters is not None
                and any(c not in letters and c.lower() not in letters for c in foreign)
            )
            or ("LATIN" in scripts and (len(scripts) > 1 or 2 < len(foreign) == len(part)))
        ):
            return False
    return True
