"""Which encoding a file is in: Unicode, Windows-1252, or the code page of another script."""

import codecs
import contextlib
import re

SAMPLE_BYTES = 200_000  # from the first byte that is not ASCII
FOREIGN_SHARE = 0.3  # of the bytes beyond ASCII; Big5 and Shift-JIS leave many of them alone between letters
LEAST_CONFIDENCE = 0.01
STRICTNESS = 6  # a text with one rare character in ten counts half

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
# Each code page with the bytes of its everyday characters; for an alphabet, those of a word in one case.
_CODE_PAGES = {
    "gb18030": rb"[\xa1\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc5][\x40-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x97][\x40-\xfc]|\x98[\x40-\x72]",
    "euc_jis_2004": rb"[\xa1\xa3-\xa6\xb0-\xcf][\xa1-\xfe]",
    "cp949": rb"[\xa1\xa3\xa5\xb0-\xc8][\xa1-\xfe]",
    "cp1251": rb"[\xc0-\xdf\xa8\xaa\xaf\xb2]?[\xe0-\xff\xb3\xb8\xba\xbf]+|[\xc0-\xdf\xa8\xaa\xaf\xb2]+",
    "koi8-r": rb"[\xe0-\xff]?[\xc0-\xdf\xa3]+|[\xe0-\xff]+",
    "cp1253": rb"[\xc1-\xd9\xa2\xb8-\xba\xbc\xbe\xbf]?[\xdc-\xfe]+|[\xc1-\xd9]+",
    "cp1255": rb"[\xe0-\xfa]+",
    "cp1256": rb"[\xc1-\xed\xf0-\xf3\xf5\xf6\xf8\x81\x8d\x8e\x90\x98]+",
    "cp874": rb"[\xa1-\xda\xe0-\xec]+",
    "cp1250": rb"[\x80-\xff]{1,3}",
    "cp1252": rb"[\x80-\xff]{1,3}",
}
_DOUBLE_BYTE = tuple(_CODE_PAGES)[:5]
_WIDEST = {
    "big5": "cp950",
    "big5hkscs": "cp950",
    "euc_kr": "cp949",
    "shift_jis": "cp932",
    "euc_jp": "euc_jis_2004",
}
_PUNCTUATION = "«»“”‘’–—…\u00a0".encode("cp1252")
_HIGH = re.compile(rb"[\x80-\xff]+")
_MARKS = "\u00a0\u00ad“”„‘’«»–—…·×"
_SIGNS = _MARKS + "•÷±°²³µ€£§½¼¾©®™ºª¿¡‰´†‡"
_LETTERS = "À-ÖØ-öø-ÿŠšŒœŽžŸ"
# What Western text puts side by side: signs, or the letters of a word such as ação with its punctuation.
_WESTERN = re.compile(f"[{_SIGNS}]+|[{_MARKS}¿¡]*(?:[{_LETTERS}]{{1,2}}|[à-ÿ]{{3}}|Å+)[{_MARKS}²³®™]*")
# Signs in Windows-1252, but in the middle of a word the letters of Central Europe.
_CENTRAL = re.compile(rb"[a-z][\xa5\xaf\xb9\xbe\xbf][a-z\xe0-\xff]|[a-z][a-ln-z]\xb3[aeouy]")
_GREEK_IN_GBK = re.compile(rb"(?:\xa6[\xa1-\xd8]|\xa1[\xa1-\xfe]| |[\x40-\x7f])+")

# Bytes that are not UTF-8 are read as Windows-1252, which serves a file saved by either or by both.
_AS_WINDOWS = "hivsim-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def text_of(content: bytes) -> str | None:
    """The text in the likeliest encoding that fits; None if none does."""
    head = content[:1000]
    with contextlib.suppress(UnicodeDecodeError):
        if marked := next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None):
            return content.decode(marked, _AS_WINDOWS if marked == "utf-8-sig" else "strict")
        if head.count(0) > len(head) // 4:
            return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode()
        first = next(_HIGH.finditer(content)).start()
        sample = content[max(first - 100, 0) :][:SAMPLE_BYTES]
        for encoding in () if _is_western(sample) else _detected(sample):
            with contextlib.suppress(UnicodeDecodeError):
                return content.decode(encoding)
        return content.decode("utf-8", _AS_WINDOWS)
    return None


def _is_western(sample: bytes) -> bool:
    """Whether the bytes make sense as Windows-1252. Detectors mistake short texts in it, so they are not asked."""
    runs = _HIGH.findall(sample)
    others = [run for run in runs if run.decode("utf-8", "ignore").encode() != run]
    foreign = [run for run in others if not _WESTERN.fullmatch(run.decode("cp1252", "replace"))]
    return sum(map(len, foreign)) < FOREIGN_SHARE * sum(map(len, runs)) and not _CENTRAL.search(sample)


def _detected(sample: bytes) -> list[str]:
    """Code pages, the likeliest first. Only the words beyond ASCII are shown, or keys and numbers would drown them."""
    import chardet

    words = b" ".join(word for word in re.findall(rb"[\x40-\xff]+", sample) if not word.isascii())
    if _GREEK_IN_GBK.fullmatch(words):  # a β or two are too little to detect anything by
        return ["gbk"]
    confidence = dict.fromkeys(_CODE_PAGES, 0.0)
    for guess in chardet.detect_all(words, ignore_threshold=True, include_encodings=list(_CODE_PAGES)):
        name = codecs.lookup(guess["encoding"] or "cp1252").name
        confidence[_WIDEST.get(name, name)] = guess["confidence"]
    scores = {
        name: (confidence[name] + LEAST_CONFIDENCE) * _everyday_share(words, name) ** STRICTNESS
        for name in _CODE_PAGES
    }
    return sorted((name for name in scores if scores[name]), key=scores.__getitem__, reverse=True)


def _everyday_share(words: bytes, encoding: str) -> float:
    """How much of the text is spelt as that code page's languages are, which tells even for a few words."""
    everyday = _CODE_PAGES[encoding]
    if encoding in _DOUBLE_BYTE:
        parts = re.findall(rb"[\x80-\xff].?", words)
    else:
        parts = re.findall(rb"[\x80-\xff]+", words.translate(None, _PUNCTUATION))
    return sum(len(part) for part in parts if re.fullmatch(everyday, part)) / (sum(map(len, parts)) or 1)
