"""Decode a file's bytes to UTF-8 with plain line ends, whatever program wrote it."""

import codecs
import re
from pathlib import Path

from transit_islands.errors import InputError
from transit_islands.size_limits import MAX_UNPACKED_BYTES, require_at_most, require_memory

# The UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 1 << 16
_MEMORY_PER_BYTE = 6
_REMEDY = "Save it as UTF-8, or name its encoding with --encoding."


def require_room(size_bytes: int, source: str) -> None:
    """Refuse a file that is past the limit, or would not fit in memory once parsed."""
    remedy = "cut it down to the area and the dates that you study"
    require_at_most(size_bytes, MAX_UNPACKED_BYTES, f"{source}: unpacked bytes", remedy)
    require_memory(size_bytes * _MEMORY_PER_BYTE, f"{source}: reading it", remedy)


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file. Give the path of the file itself.")
        require_room(path.stat().st_size, str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None


def read_text(path: Path) -> str:
    return to_utf8(read_bytes(path), str(path))[0].decode()


def to_utf8(data: bytes, source: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8, and a note if its encoding was inferred.

    `encoding` is for legacy files only: a byte order mark or valid UTF-8 overrules it, so that one
    setting serves a mix of files.
    """
    notes = []
    codec = _evident_codec(data) or encoding
    if codec is None:
        codec = _legacy_codec(data, source)
        notes.append(f"{source}: read as {codec}. If names look wrong, set --encoding.")
    try:
        text = data if codec == "ascii" and data.isascii() else data.decode(codec).encode()
    except LookupError:
        raise InputError(f"--encoding {codec} is not known. Try cp1252, cp1251 or gbk.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source}, line {line}: this is not {codec} text. {_REMEDY}") from None
    if b"\0" in text:
        raise InputError(f"{source}: this is not text, or it is damaged. Export it again.")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files joined end to end keep their marks, and DOS programs end theirs with Ctrl-Z.
    return text.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a"), notes


def _evident_codec(data: bytes) -> str | None:
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    head = data[:1000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "ascii"
    return "utf-8" if _decodes(data, "utf-8") else None


def _legacy_codec(data: bytes, source: str) -> str:
    """Infer the encoding of text that is not valid UTF-8.

    Western accents stand alone among ASCII letters, whereas Chinese comes in runs of byte pairs.
    """
    sample = b""
    for line in re.finditer(rb"[\x80-\xff][^\n]{0,200}", data):
        sample += data[max(line.start() - 1, 0) : line.end() + 1]
        if len(sample) > _SAMPLE_BYTES:
            break
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if sample.decode("utf-8", "replace").count("\ufffd") < high / 4:
        return "utf-8"  # Damaged or mixed: decoding it names the line.
    in_words = re.findall(
        rb"(?<=[A-Za-z])[\x80-\xff]{1,2}(?![\x80-\xff])|(?<![\x80-\xff])[\x80-\xff]{1,2}(?=[a-z])",
        sample,
    )
    if sum(map(len, in_words)) < high / 2 and _is_chinese(data, sample):
        return "gb18030"
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample)))
    if in_runs < high / 4 and _decodes(data, "windows-1252"):
        return "windows-1252"
    raise InputError(f"{source}: this is not UTF-8, UTF-16, Windows-1252 or GBK text. {_REMEDY}")


def _is_chinese(data: bytes, sample: bytes) -> bool:
    """Check for common Chinese characters. Other code pages often pass as GBK, but as rare ones."""
    pairs = re.findall(rb"[\x81-\xfe].", sample, re.DOTALL)
    common = sum(0xA1 <= lead <= 0xD7 and trail >= 0xA1 for lead, trail in pairs)
    return common >= 0.7 * len(pairs) and _decodes(data, "gb18030")


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True
