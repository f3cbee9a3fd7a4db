"""Bytes to text. Messages here quote nothing, since the file may be about people."""

import codecs
import re
from itertools import islice

from needs.vocabulary.faults import Fault
from needs.vocabulary.places import within
from needs.vocabulary.questions import Choice, OpenQuestion, Question

_JAPANESE = re.compile(r"(?<![A-Za-z])[\u3040-\u30ff\u4e00-\u9fff]{2,}")
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]


def _candidates(content: bytes) -> list[str]:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp932", "cp1252", "latin-1"]


def _is_shift_jis(text: str) -> bool:
    """Other code pages can decode as Shift-JIS too, but not to words whose bytes start as the common signs do."""
    sample = text[:200_000]
    words = "".join(_JAPANESE.findall(sample))
    common = sum(sign.encode("cp932")[0] < 0xA0 for sign in words)
    return common > 0.6 * sum(not sign.isascii() for sign in sample)


def _refuse_garbled(name: str, content: bytes, text: str) -> None:
    """Any bytes pass as a Western code page, so look for what other encodings turn into."""
    runs = list(islice(re.finditer(r"[^\0-\x7f\xa0]+", text), 2000))
    odd = [run for run in runs if len(run[0]) > 2 or (len(run[0]) == 2 and not run[0].isalpha())]
    if len(odd) > 0.4 * len(runs):
        from charset_normalizer import from_bytes

        likely = [match.encoding for match in from_bytes(content[:200_000], cp_isolation=_CODE_PAGES)]
        possible = [page for page in _CODE_PAGES if "\ufffd" not in content[:200_000].decode(page, "replace")[:-1]]
        pages = dict.fromkeys([*likely, *possible, "latin-1"])
        choices = [Choice("encoding", {"encoding": page}, {"page": page}) for page in pages]
        line = text.count("\n", 0, odd[0].start()) + 1
        raise OpenQuestion(Question("encoding", within(name, line=line), {}, choices))


def decode(name: str, content: bytes, encoding: str | None = None) -> str:
    for candidate in [encoding] if encoding else _candidates(content):
        try:
            text = content.decode(candidate).lstrip("\ufeff")
        except UnicodeError:
            continue
        except LookupError:
            raise Fault("unknown_encoding", name, name=encoding) from None
        if "\0" in text or (not encoding and candidate == "cp932" and not _is_shift_jis(text)):
            continue
        if not encoding and candidate in ("cp1252", "latin-1"):
            _refuse_garbled(name, content, text)
        return text
    raise Fault("not_text", name)
