"""Decoding text files, however they were saved."""

import codecs
import logging
import re

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_HEADING = "緯度".encode("cp932")  # Latitude, as JMA issues it.


def decode(raw: bytes, name: str | None, code_page: str | None = None) -> str:
    """Text with `\\n` line ends from UTF-8, UTF-16, UTF-32 or a legacy code page.

    A code page can seldom be told from its bytes. Numbers and dates are the same in all of them, so
    unless one is given Windows-1252 is assumed, with a warning (if there is a `name`).
    """
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        code_page = code_page or ("cp932" if _JAPANESE_HEADING in raw[:4096] else None)
        text = raw.decode(code_page or "cp1252", errors="replace")
        if name and not code_page and "\0" not in text:
            log.warning("%s: not Unicode, so read as Windows-1252; see input.code_page", name)
    text = text.rstrip("\x1a\0")
    # JTWC pads some cells with NULs. A binary file has other control characters too.
    if "\0" in text and (re.search("[\1-\6\x0e-\x19]", text) or text.count("\0") > len(text) / 3):
        raise ValueError("this is a binary file, not text")
    text = text.replace("\0", " ")
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    return text.replace("\ufeff", "").replace("\xa0", " ")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:512]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return encoding
    return "utf-8"
