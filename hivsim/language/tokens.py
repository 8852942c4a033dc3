"""The words of an expression: numbers, dates, names and operators, in the signs that people type and paste."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from hivsim.errors import InputError
from hivsim.language.text import Text
from hivsim.language.times import date_at, period_in, readings

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
INFINITY = ("inf", "infinity", ".inf", "∞")
DATE_REMEDY = "Write a date in full, as 2020-07-01; for arithmetic, put spaces around the signs."

# One sign for each family. Typeset signs stay apart from typed ones, since they show that a text was pasted.
_ALIKE = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in map(ord, "０１２３４５６７８９（）＋－＊／，．＜＞＝＾")}
    | dict.fromkeys("‐‑‒", "−")
    | dict.fromkeys("⋅∙\u0387", "·")
    | dict.fromkeys("∗✕⨯\u2062", "×")
    | dict.fromkeys("÷∕⁄", "/")
    | {"ˆ": "^", "⩽": "≤", "⩾": "≥", "≦": "≤", "≧": "≥"}
)
_ASCII = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="})
_POWER_OF_TEN = rf" *10(?: *(?:\^|\*\*)|[⁻⁺{SUPERSCRIPTS}])"
_LETTER_AS_TIMES = re.compile(rf"(?<![\w.])([0-9][0-9.·]* *)[xX](?={_POWER_OF_TEN})")
# Nobody multiplies by 0 or by 05, or writes two whole factors before a power of ten.
_RAISED_POINT = re.compile(
    rf"(?<![\w.·])(?<![0-9.][eE][-+−–])"
    rf"(0(?=·[0-9])|[0-9]+(?=·0[0-9]*(?![0-9.])|·[0-9]+ *[×*·]{_POWER_OF_TEN}))·(?![0-9]+\.)"
)
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")
_SUPERSCRIPT = re.compile(f"[⁻⁺]?[{SUPERSCRIPTS}]+")
_OPERATOR = re.compile(r"\*\*|\.[*/^]|<=|>=|==|!=|[-+*/^()<>,−–×·≤≥≠]")
_NOT_FINITE = re.compile(r"∞|\.(?:inf|nan)\b", re.IGNORECASE)
_YEAR = r"(?:1[89]|2[01])\d\d"
_THREE_PARTS = re.compile(rf"{_YEAR}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2{_YEAR}")
_UNPADDED = re.compile(r"(?>[1-9][0-9]*([-/−–])[1-9][0-9]*(?:\1[1-9][0-9]*)?)(?![\w.:]| \d|\1?0)")


class Token(NamedTuple):
    """`kind` is number, date, name, end or an operator. The `text` of a date is its decimal year."""

    kind: str
    text: str
    offset: int
    end: int


def plain_signs(text: str) -> str:
    """The text with one sign for each meaning, and every character still in its place."""
    plain = _LETTER_AS_TIMES.sub(r"\1×", text.translate(_ALIKE))
    return _RAISED_POINT.sub(r"\1.", plain)


def typed_signs(text: str) -> str:
    """The text as it would be typed on a keyboard: `2·4 × 10⁻⁵` as `2.4 * 10^-5`."""
    raised = _SUPERSCRIPT.sub(lambda match: "^" + unicodedata.normalize("NFKC", match[0]), plain_signs(text))
    return raised.translate(_ASCII)


def is_name(text: str) -> bool:
    """Whether the parser reads `text` as one name."""
    return text[:1].translate(_ALIKE).isidentifier() and _name_end(text.translate(_ALIKE), 0) == len(text)


def tokens(text: Text) -> Iterator[Token]:
    """The tokens of an expression, and a last one for its end."""
    plain, at = plain_signs(text), 0
    while at < len(plain):
        char, end = plain[at], at + 1
        if char.isdecimal() and (date := _date(text, plain, at)):
            end, text.has_date = date[1], True
            yield Token("date", repr(date[0]), at, end)
        elif match := _NUMBER.match(plain, at):
            end = match.end()
            yield Token("number", match[0].translate(_ASCII), at, end)
        elif match := _SUPERSCRIPT.match(plain, at):
            yield Token("^", "^", at, at)
            end = match.end()
            yield Token("number", typed_signs(match[0])[1:], at, end)
        elif match := _OPERATOR.match(plain, at):
            kind = "^" if match[0] == "**" else match[0].lstrip(".").translate(_ASCII)
            end = match.end()
            yield Token(kind, text[at:end], at, end)
        elif match := _NOT_FINITE.match(plain, at):
            end = match.end()
            yield Token("name", match[0], at, end)
        elif char.isidentifier():
            end = _name_end(plain, at)
            yield Token("name", text[at:end], at, end)
        elif not char.isspace():
            name = "" if char.isascii() else f" ({unicodedata.name(char, 'no name').lower()})"
            remedy = "Use names, numbers, + - * / ^ and round brackets."
            raise InputError(f"an expression cannot hold {char!r}{name}", text.at(at), remedy)
        at = end
    yield Token("end", "", at, at)


def _name_end(plain: str, start: int) -> int:
    for end in range(start + 1, len(plain)):
        if plain[end] == "·" or not (f"a{plain[end]}".isidentifier() or plain[end] in "₀₁₂₃₄₅₆₇₈₉"):
            return end
    return len(plain)


def _date(text: Text, plain: str, at: int) -> tuple[float, int] | None:
    """The decimal year and end of a date that starts here. What may as well be arithmetic is no date."""
    parts = _UNPADDED.match(plain, at)
    if not parts:
        return date_at(text, at)
    typed, before = parts[0].translate(_ASCII), plain[max(at - 20, 0) : at].rstrip()
    is_time = bool(re.search(r"(?<!\w)t *(?:[<>≤≥]=?|==)$", before))
    # 2000/12/30 is a rate, and 2000-10-5 those who are left.
    is_round = re.search(r"\b\d\d00\b", typed) and not re.fullmatch(r"\d{4}(-1[0-2]-\d\d|/.*\b1\b.*)", typed)
    if not _THREE_PARTS.fullmatch(typed):
        date = date_at(text, at) if is_time and not is_round else None
        if date:
            text.warn(f"'{typed}' is read as the time {date[0]:.6g}, and not as arithmetic. {DATE_REMEDY}")
        return date
    after = plain[parts.end() : parts.end() + 5].lstrip(" ")
    is_operand = {before[-1:], after[:1]} & set("*/^×·")
    if not is_time and (is_round or is_operand or ("/" in typed and not readings(typed))):
        return None
    period = period_in(Text(typed, text.at(at)))
    return None if period is None else (period.start, parts.end())
