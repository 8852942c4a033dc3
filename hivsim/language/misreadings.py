"""Text that parses, but most likely not as its author meant.

It is refused where nobody would write it for what it says, and otherwise kept with a warning.
"""

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hivsim.errors import InputError
from hivsim.language.text import Text
from hivsim.language.times import readings
from hivsim.language.tokens import DATE_REMEDY, SUPERSCRIPTS, Token, plain_signs, typed_signs

RANGE_REMEDY = "Give one value; a range goes under `sweep` or `sensitivity`, as `{from: ..., to: ...}`."
ONE_NUMBER = "Use a decimal point and no thousands separator."
LOST_POWER = "looks like a power of ten that lost its superscript"

_SPACES = "for a subtraction, type ` - ` between spaces."
_UNIT_FACTORS = ("7", "12", "24", "30", "52", "60", "360", "365", "100", "1000")
_PARTS = {
    "<START>": r"(?<![\w.])(?<![0-9.][eE][-+−–])",  # not within a name or a number
    "<END>": rf"(?![\w.⁻⁺{SUPERSCRIPTS}]| *(?:\^|\*\*))",  # nor raised to a power
    "<NUMBER>": r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?",
    "<MANTISSA>": r"[1-9](?:\.[0-9]+)?",
    "<MINUS>": "[-−–]",
    "<TIMES>": "[*×·]",
    "<NAME>": r"[^\W\d]\w*",
    "<FORMULA>": r"[^(),]{0,50}[^\W\deE][^(),]{0,50}",
    "<POWER>": rf"10(?:(?:\^|\*\*)(?:<MINUS>?[0-9]+|\(<MINUS>?[0-9]+\))|⁻?[{SUPERSCRIPTS}]+)",
    "<VALUE>": r"(?:(?:[0-9]+(?:\.[0-9]+)? ?<TIMES> ?)?<POWER>|<NUMBER>(?:/[0-9]+(?:\.[0-9]+)?)?)",
}


class Finding(NamedTuple):
    r"""In the cause and the remedy, \1 stands for the first group of the match."""

    cause: str
    remedy: str
    is_refused: bool = False


@functools.cache
def pattern(source: str) -> re.Pattern[str]:
    """A regular expression over `plain_signs`, with parts such as <NUMBER> filled in."""
    filled, count = re.subn("<[A-Z]+>", lambda part: _PARTS[part[0]], source)
    return pattern(filled) if count else re.compile(source)


def check_reading(text: Text, tokens: Sequence[Token]) -> None:
    """Refuses the text, or leaves warnings on it."""
    if len(tokens) == 2 and not text.startswith(("10e", "10E", "00")):
        return
    plain = plain_signs(text)
    for token in tokens:
        if token.kind == "date":
            plain = plain[: token.offset] + "_" * (token.end - token.offset) + plain[token.end :]
    warned: list[range] = []
    for source, rule in _RULES.items():
        for match in pattern(source).finditer(plain):
            is_new = not any(match.end() - 1 in span for span in warned)
            if not (found := is_new and (rule if isinstance(rule, Finding) else rule(match))):
                continue
            cause = f"'{text[match.start() : match.end()].strip()[:60]}' {match.expand(found.cause)}"
            if found.is_refused:
                raise InputError(cause, text.at(match.start()), match.expand(found.remedy))
            text.warn(f"{cause}. {match.expand(found.remedy)}")
            warned.append(range(*match.span()))
            break


def _before(match: re.Match[str]) -> str:
    """The last sign before a match."""
    return match.string[max(match.start() - 20, 0) : match.start()].rstrip()[-1:]


def _after(match: re.Match[str]) -> str:
    return match.string[match.end() : match.end() + 20].lstrip()[:1]


def _is_whole(match: re.Match[str]) -> bool:
    return not _before(match) and not _after(match)


def _value(typed: str) -> float:
    """The number that matches <VALUE>."""
    plain = re.sub(r"[ ()]", "", typed_signs(typed).replace("**", "^"))
    above, _, below = re.sub(r"^10\^", "1e", plain).replace("*10^", "e").partition("/")
    return float(above) / (float(below or 1) or 1)


def _assignment(match: re.Match[str]) -> Finding:
    could_compare = re.match(r"[0-9.]+ *(?:$|and\b|or\b)", match.string[match.end() :])
    remedy = "Write `name: value` to assign, or `< -` with a space to compare with a negative."
    if could_compare and " " not in match[0].strip():
        return Finding("is read as a comparison, not as an assignment in R", remedy)
    return Finding("is an assignment in R, but would be a comparison here", remedy, True)


def _raised_point(match: re.Match[str]) -> Finding | None:
    (whole, part), rest = match.groups(), match.string[match.end() :]
    if part == "10" and re.match(rf" *(?:\^|\*\*)|[⁻⁺{SUPERSCRIPTS}]|[-−–][0-9]", rest):
        return None
    cause = "has a raised dot, which may be a decimal point or a product"
    remedy = f"Write {whole}.{part} or {whole}*{part}."
    if part in _UNIT_FACTORS and not _is_whole(match):  # as in 1/(70·365)
        return Finding(f"{cause}, and is read as a product", remedy)
    return Finding(cause, remedy, True)


def _lost_negative_power(match: re.Match[str]) -> Finding | None:
    mantissa, times, minus, power = match.groups()
    is_tight, is_typeset = not minus.endswith(" "), minus.strip() != "-"
    if mantissa:
        is_typeset |= times != "*"
        is_refused = is_tight or (is_typeset and ("." in mantissa or not minus.startswith(" ")))
        is_likely = is_typeset
    else:
        is_tight = " " not in minus
        is_refused = is_tight and (_before(match) in ("×", "·") or _is_whole(match))
        is_likely = is_tight and (is_typeset or _before(match) == "*")
    if not (is_refused or is_likely):
        return None
    cause = LOST_POWER if is_refused else f"{LOST_POWER}, but is read as a subtraction"
    return Finding(cause, f"Write {mantissa or 1}e-{int(power)}; {_SPACES}", is_refused)


def _ten_times_too_much(match: re.Match[str]) -> Finding | None:
    mantissa, power = match[1] or 1, int(typed_signs(match[2]))
    if not match[1] and power % 3 == 0:  # as engineers write
        return None
    cause = f"holds 10e{power}, which is 10^{power + 1} and not 10^{power}"
    return Finding(cause, f"Write {mantissa}e{power} or {mantissa}e{power + 1}.")


def _partial_date(match: re.Match[str]) -> Finding | None:
    parts = re.findall(r"[0-9]+", match[0])
    if any(len(part) == 2 and part[0] == "0" for part in parts):
        return Finding("looks like a date, but not one that can be read", DATE_REMEDY, True)
    years = [part for part in parts if len(part) == 4 and "1950" <= part < "2100"]
    if len(parts) == 2 and years in (["2000"], ["2050"]):  # 2000/12 and 2000-10 are ordinary arithmetic
        return None
    if not years or not any(period.style != "range" for period in readings(match[0])):
        return None
    return Finding("looks like a date or a period, but is read as arithmetic", DATE_REMEDY)


def _range(match: re.Match[str]) -> Finding | None:
    (low, dash, high), is_whole = match.groups(), _is_whole(match)
    if not is_whole and ((_before(match), _after(match)) != ("(", ")") or " " in dash):
        return None
    rises = _value(low) < _value(high)
    if dash == "–" and rises:
        return Finding("is a range, not one number", RANGE_REMEDY, True)
    if rises or (dash == "–" and is_whole):
        return Finding("looks like a range, but is read as a subtraction", RANGE_REMEDY)
    return None


def _lost_power(match: re.Match[str]) -> Finding:
    remedy = r"Write \1e\3; for arithmetic, put what follows the sign in brackets."
    cause = f"{LOST_POWER}, but is read as arithmetic" if match[2] == "*" else LOST_POWER
    return Finding(cause, remedy, match[2] != "*")


def _split_exponent(match: re.Match[str]) -> Finding | None:
    found = Finding(r"raises to the power \1, and then divides by \2", r"Write ^(\1/\2) for a root.")
    return None if _before(match) == "0" else found  # 10^-1/7 is meant as it stands


def _missing_ten(match: re.Match[str]) -> Finding | None:
    found = Finding(r"is read as a power of \1", r"Write \1e-\2 for a power of ten.")
    return None if 1 < float(match[1]) < 1.2 else found  # a discount factor


_SPLIT_NUMBER = Finding("would be split at the comma", ONE_NUMBER, True)
# The first rule that finds something in a part of the text speaks for it.
_RULES: dict[str, Finding | Callable[[re.Match[str]], Finding | None]] = {
    r"^ *<NAME> *<-": _assignment,
    r"<-(?= )": _assignment,
    r"<START>([0-9]+)·([0-9]+)(?![0-9]*\.)": _raised_point,
    r"<START>0 *· *([0-9]+)<END>": Finding(
        "has a raised dot, and would be 0", r"Write 0.\1 with a decimal point.", True
    ),
    r"<START>(?:(<NUMBER>) *(<TIMES>) *)?10( *<MINUS> *)([1-9][0-9]?|0[1-9])<END>": _lost_negative_power,
    r"<START>10[−–]([0-9]\.[0-9]+)<END>": Finding(
        f"{LOST_POWER}, but is read as a subtraction", rf"Write 10^-\1; {_SPACES}"
    ),
    r"<START>(<MANTISSA>) *(<TIMES>) *10\+?([1-9]|1[0-5])<END>": _lost_power,
    r"<START>(?:(<NUMBER>) *<TIMES> *)?10[eE]([-+−–]?[0-9]{1,3})<END>": _ten_times_too_much,
    r"<START>(<NUMBER>) *<TIMES> *([eE])<MINUS>([0-9]+)<END>(?= *$)": Finding(
        r"is read as a product with '\2', minus \3", r"Write \1e-\3 for a power of ten."
    ),
    r"^(1|[1-9]\.[0-9]+) *(?:\^|\*\*) *\(?<MINUS>([3-9]|1[0-9])\)?$": _missing_ten,
    rf"^([0-9]*\.[0-9]+)(?:[{SUPERSCRIPTS}]{{2,}}|[¹⁴⁵⁶⁷⁸⁹])$": Finding(
        "is read as a power", r"If the superscript is a reference, write \1."
    ),
    rf"/ *(?![1-9] *\*)(<MANTISSA>) *<TIMES> *10(?= *\^| *\*\*|[⁻⁺{SUPERSCRIPTS}])": Finding(
        r"divides by \1 alone, and then multiplies by the power of ten",
        r"Bracket the divisor, or write it as in \1e-5.",
    ),
    r"(?:\^|\*\*) *(<MINUS>?1)/([2-9])<END>": _split_exponent,
    # Not 1 + -2, which is a sum as programs write it.
    r"^(?!.* \+ <MINUS>[0-9.])<NUMBER>(?: *\+ ?<MINUS> *|--)<NUMBER>$": Finding(
        "looks like a range or a margin of error, but would be added up", RANGE_REMEDY, True
    ),
    r"<START>[0-9]+([-/−–])[0-9]+(?:\1[0-9]+)?<END>": _partial_date,
    r"<START>(<VALUE>)( ?<MINUS> ?)(<VALUE>)<END>": _range,
    r"<START>[1-9][0-9]{0,2}(?:,0[0-9][0-9])+<END>": _SPLIT_NUMBER,
    r"<START>[0-9]+,0[0-9]+<END>": _SPLIT_NUMBER,
    r"\b(?:min|max)\((?:<FORMULA>, *[0-9]+,[0-9]+|[0-9]+,[0-9]+ *,<FORMULA>)\)": Finding(
        "has two numbers with only a comma between, which are read as two arguments", ONE_NUMBER
    ),
    r"^000$": Finding("is read as 0, but looks like the end of a number", "Use no thousands separator."),
    r"\b(?:and|or) +<NUMBER>(?= *(?:$|[,)]|and\b|or\b))": Finding(
        "takes a number as a condition", "Repeat the comparison, as in `t < 5 or t > 10`."
    ),
    r"^<NUMBER>(?: *(?:[<>]=?|[≤≥]) *<NUMBER>){1,2}$": Finding(
        "compares numbers, so it is read as 1 or 0", RANGE_REMEDY
    ),
}
