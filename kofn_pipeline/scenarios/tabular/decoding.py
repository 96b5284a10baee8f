"""From a path to bytes, and from bytes to text."""

import codecs
import re
import stat
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, log, nearest

MAX_FILE_BYTES = 100 << 20

_SAMPLE_BYTES = 100_000
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_FOREIGN_WORD = re.compile(rb"(?:[\x80-\xff]{2}|[\x81-\x9f\xe0-\xef][\x40-\x7e]){2}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_limited(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file. Give the path of one.")
        if status.st_size > limit:
            raise InputError(
                f"{path} has {status.st_size / 2**20:,.0f} MiB, past the limit of "
                f"{limit >> 20} MiB. Split it, or keep only what is needed."
            )
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        hint = "Check the path."
        with suppress(OSError, ValueError):
            if meant := nearest(
                path.name, {file.name for file in path.parent.iterdir()} - {path.name}
            ):
                hint = f"Did you mean {meant!r}?"
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', error)}. {hint}"
        ) from None


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """The text, by its byte-order mark, the given encoding, or what its bytes show."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}. Try cp1252 or utf-8.") from None
    except UnicodeError as error:
        if chosen or not isinstance(error, UnicodeDecodeError):
            raise InputError(
                f"the text is not valid {chosen} ({error}). Save it as UTF-8."
            ) from None
        text = _guessed(content, source, error)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            "this is not a text file. Save it as UTF-8 text; a table may also be Parquet or xlsx."
        )
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guessed(content: bytes, source: str, error: UnicodeDecodeError) -> str:
    """Text that is not valid UTF-8, in the encoding that it most likely has."""
    escaped = content.decode("utf-8", errors="surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(escaped))
    well_formed = len(re.findall("[^\x00-\x7f]", escaped)) - strays
    if well_formed >= strays and not _ESCAPED_BYTE.search(
        re.sub("(?<![^\x00-\x7f]).|.(?![^\x00-\x7f])", "", escaped)
    ):
        line = content.count(b"\n", 0, error.start) + 1
        log.warning("%s is UTF-8 but for a stray byte in line %d. Check that line.", source, line)
        return _ESCAPED_BYTE.sub(
            lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252", errors="replace"),
            escaped,
        )
    import chardet

    lines = b"\n".join(filter(_NOT_ASCII.search, content.splitlines()))
    likely = chardet.detect(lines[:_SAMPLE_BYTES])["encoding"] or "Windows-1252"
    # A few accents say too little to overrule the commonest code page. Whole words say enough.
    used = likely if _FOREIGN_WORD.search(lines) else "Windows-1252"
    try:
        text = content.decode(used, errors="replace")
        agrees = lines.decode(likely, errors="replace") == lines.decode(used, errors="replace")
    except LookupError:
        used, agrees = "Windows-1252", True
        text = content.decode(used, errors="replace")
    log.warning(
        "%s is not Unicode; it is read as %s%s. If its names look wrong, save it as UTF-8, or give "
        "a table its `encoding`.",
        *(source, used, "" if agrees else f", but may be {likely}"),
    )
    return text
