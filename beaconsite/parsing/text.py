"""Decodes a text file whose encoding nobody stated."""

import codecs
import re

import charset_normalizer

from beaconsite.parsing.errors import InputError

# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
# Western text has no long run of accented letters, and no symbol in the middle of a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[£¥³¹¯¿ŸŽžˆ‰][a-zà-ÿ]|[a-z][£¥¹¯¿ŸŽˆ‰]")


def decode(data: bytes, name: str) -> tuple[str, str | None]:
    """The text, and a warning if the encoding had to be guessed."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or _unmarked_utf16(data):
        try:
            return data.decode(encoding), None
        except UnicodeDecodeError as error:
            raise InputError(f"{name}: byte {error.start} is not valid {encoding}. Save the file as UTF-8.") from None
    if b"\0" in data:
        raise InputError(f"{name}: this is not a text file. Save it as CSV or xlsx.")
    try:
        return data.decode(), None
    except UnicodeDecodeError as error:
        if _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, line {line}: this is not UTF-8, as the rest is. Type the line again.") from None
        encoding = _code_page(data, name)
        warning = f"{name} is not UTF-8, and was read as {encoding}. If a name looks wrong, save the file as UTF-8."
        return data.decode(encoding), warning


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page forms valid UTF-8 only by chance, so this is UTF-8 with something pasted in."""
    text = data.decode(errors="replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged > 3 * damaged


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:200]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else None


def _code_page(data: bytes, name: str) -> str:
    # A detector has little to go on in a table with one accent, so the commonest code page gets the first try.
    western = data.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    words = b" ".join(word for word in re.split(rb"[,;\t\r\n]", data) if not word.isascii())
    if guess := charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best():
        return guess.encoding
    raise InputError(f"{name}: its encoding cannot be told. Save the file as UTF-8.")
