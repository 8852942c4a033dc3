"""Text that parses, but most likely not as its author meant.

It is refused where nobody would write it for what it says, and otherwise kept with a warning.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hivsim.errors import InputError
from hivsim.language.text import Text
from hivsim.language.times import readings
from hivsim.language.tokens import SUPERSCRIPTS, Token, plain_signs, typed_signs

RANGE_REMEDY = "Give one value; a range goes under `sweep` or `sensitivity`, as `{from: ..., to: ...}`."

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
    cause: str
    remedy: str
    is_refused: bool = False


Rule = Callable[[re.Match[str]], Finding | None]
_RULES: list[tuple[str, Rule]] = []


@functools.cache
def pattern(source: str) -> re.Pattern[str]:
    """A regular expression over `plain_signs`, with parts such as <NUMBER> filled in."""
    filled, count = re.subn("<[A-Z]+>", lambda part: _PARTS[part[0]], source)
    return pattern(filled) if count else re.compile(source)


def check_reading(text: Text, tokens: Sequence[Token]) -> None:
    """Refuses the text, or notes its doubts on it."""
    if len(tokens) == 2 and not text.startswith(("10e", "10E", "00")):
        return
    plain = plain_signs(text)
    for token in tokens:
        if token.kind == "date":
            plain = plain[: token.offset] + "_" * (token.end - token.offset) + plain[token.end :]
    doubted: list[range] = []
    for source, rule in _RULES:
        for match in pattern(source).finditer(plain):
            if any(match.end() - 1 in span for span in doubted) or not (found := rule(match)):
                continue
            cause = f"'{text[match.start() : match.end()].strip()[:60]}' {found.cause}"
            if found.is_refused:
                raise InputError(cause, text.at(match.start()), found.remedy)
            text.doubt(f"{cause}. {found.remedy}")
            doubted.append(range(*match.span()))
            break


def _rule(*sources: str) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        _RULES.extend((source, rule) for source in sources)
        return rule

    return register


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


@_rule(r"^ *<NAME> *<-", r"<-(?= )")
def _assignment(match: re.Match[str]) -> Finding:
    could_compare = re.match(r"[0-9.]+ *(?:$|and\b|or\b)", match.string[match.end() :])
    remedy = "Write `name: value` to assign, or `< -` with a space to compare with a negative."
    if could_compare and " " not in match[0].strip():
        return Finding("is read as a comparison, not as an assignment in R", remedy)
    return Finding("is an assignment in R, but would be a comparison here", remedy, True)


@_rule(r"<START>(?P<whole>[0-9]+)·(?P<part>[0-9]+)(?![0-9]*\.)")
def _raised_point(match: re.Match[str]) -> Finding | None:
    whole, part, rest = match["whole"], match["part"], match.string[match.end() :]
    if part == "10" and re.match(rf" *(?:\^|\*\*)|[⁻⁺{SUPERSCRIPTS}]|[-−–][0-9]", rest):
        return None
    cause = "has a raised dot, which may be a decimal point or a product"
    remedy = f"Write {whole}.{part} or {whole}*{part}."
    if part in _UNIT_FACTORS and not _is_whole(match):  # as in 1/(70·365)
        return Finding(f"{cause}, and is read as a product", remedy)
    return Finding(cause, remedy, True)


@_rule(r"<START>0 *· *(?P<part>[0-9]+)<END>")
def _spaced_point(match: re.Match[str]) -> Finding:
    return Finding("has a raised dot, and would be 0", f"Write 0.{match['part']} with a decimal point.", True)


@_rule(
    r"<START>(?:(?P<mantissa><NUMBER>) *(?P<times><TIMES>) *)?"
    r"10(?P<minus> *<MINUS> *)(?P<power>[1-9][0-9]?|0[1-9])<END>"
)
def _lost_negative_power(match: re.Match[str]) -> Finding | None:
    mantissa, minus = match["mantissa"], match["minus"]
    is_tight, is_typeset = not minus.endswith(" "), minus.strip() != "-"
    if mantissa:
        is_typeset |= match["times"] != "*"
        is_refused = is_tight or (is_typeset and ("." in mantissa or not minus.startswith(" ")))
        is_likely = is_typeset
    else:
        is_tight = " " not in minus
        is_refused = is_tight and (_before(match) in ("×", "·") or _is_whole(match))
        is_likely = is_tight and (is_typeset or _before(match) == "*")
    if not (is_refused or is_likely):
        return None
    cause = "looks like a power of ten that lost its superscript"
    remedy = f"Write {mantissa or 1}e-{int(match['power'])}; for a subtraction, type ` - ` between spaces."
    return Finding(cause if is_refused else f"{cause}, but is read as a subtraction", remedy, is_refused)


@_rule(r"<START>10[−–](?P<power>[0-9]\.[0-9]+)<END>")
def _lost_fractional_power(match: re.Match[str]) -> Finding:
    cause = "looks like a power of ten that lost its superscript, but is read as a subtraction"
    return Finding(cause, f"Write 10^-{match['power']}; for a subtraction, type ` - ` between spaces.")


@_rule(r"<START>(?P<mantissa><MANTISSA>) *(?P<times><TIMES>) *10\+?(?P<power>[1-9]|1[0-5])<END>")
def _lost_power(match: re.Match[str]) -> Finding:
    is_refused = match["times"] != "*"
    cause = "looks like a power of ten that lost its superscript"
    remedy = (
        f"Write {match['mantissa']}e{match['power']}; for arithmetic, put what follows the sign in brackets."
    )
    return Finding(cause if is_refused else f"{cause}, but is read as arithmetic", remedy, is_refused)


@_rule(r"<START>(?:(?P<mantissa><NUMBER>) *<TIMES> *)?10[eE](?P<power>[-+−–]?[0-9]{1,3})<END>")
def _ten_times_too_much(match: re.Match[str]) -> Finding | None:
    power = int(typed_signs(match["power"]))
    if not match["mantissa"] and power % 3 == 0:  # as engineers write
        return None
    cause = f"holds 10e{power}, which is 10^{power + 1} and not 10^{power}"
    return Finding(cause, f"Write {match['mantissa'] or 1}e{power} or {match['mantissa'] or 1}e{power + 1}.")


@_rule(r"<START>(?P<mantissa><NUMBER>) *<TIMES> *(?P<e>[eE])<MINUS>(?P<power>[0-9]+)<END>(?= *$)")
def _detached_exponent(match: re.Match[str]) -> Finding:
    cause = f"is read as a product with '{match['e']}', minus {match['power']}"
    return Finding(cause, f"Write {match['mantissa']}e-{match['power']} for a power of ten.")


@_rule(r"^(?P<mantissa>1|[1-9]\.[0-9]+) *(?:\^|\*\*) *\(?<MINUS>(?P<power>[3-9]|1[0-9])\)?$")
def _missing_ten(match: re.Match[str]) -> Finding | None:
    if 1 < float(match["mantissa"]) < 1.2:  # a discount factor
        return None
    remedy = f"Write {match['mantissa']}e-{match['power']} for a power of ten."
    return Finding(f"is read as a power of {match['mantissa']}", remedy)


@_rule(rf"^(?P<number>[0-9]*\.[0-9]+)(?:[{SUPERSCRIPTS}]{{2,}}|[¹⁴⁵⁶⁷⁸⁹])$")
def _footnote(match: re.Match[str]) -> Finding:
    return Finding("is read as a power", f"If the superscript is a reference, write {match['number']}.")


@_rule(rf"/ *(?P<mantissa><MANTISSA>) *(?P<times><TIMES>) *10(?= *\^| *\*\*|[⁻⁺{SUPERSCRIPTS}])")
def _split_divisor(match: re.Match[str]) -> Finding | None:
    if match["times"] == "*" and "." not in match["mantissa"]:
        return None
    cause = f"divides by {match['mantissa']} alone, and then multiplies by the power of ten"
    return Finding(cause, f"Bracket the divisor, or write it as in {match['mantissa']}e-5.")


@_rule(r"(?:\^|\*\*) *(?P<above><MINUS>?1)/(?P<below>[2-9])<END>")
def _split_exponent(match: re.Match[str]) -> Finding | None:
    if _before(match) == "0":  # 10^-1/7
        return None
    cause = f"raises to the power {match['above']}, and then divides by {match['below']}"
    return Finding(cause, f"Write ^({match['above']}/{match['below']}) for a root.")


@_rule(r"^<NUMBER> *\+ ?<MINUS> *<NUMBER>$", r"^<NUMBER>--<NUMBER>$")
def _value_with_error(match: re.Match[str]) -> Finding | None:
    if re.search(r" \+ [-−–][0-9.]", match[0]):  # a sum, as programs write it
        return None
    return Finding("looks like a range or a margin of error, but would be added up", RANGE_REMEDY, True)


@_rule(r"<START>[0-9]+(?P<mark>[-/−–])[0-9]+(?:(?P=mark)[0-9]+)?<END>")
def _partial_date(match: re.Match[str]) -> Finding | None:
    parts = re.findall(r"[0-9]+", match[0])
    remedy = "Write a date in full, as 2020-07-01; for arithmetic, put spaces around the signs."
    if any(len(part) == 2 and part[0] == "0" for part in parts):
        return Finding("looks like a date, but not one that can be read", remedy, True)
    years = [part for part in parts if len(part) == 4 and "1950" <= part < "2100"]
    if len(parts) == 2 and years in (["2000"], ["2050"]):  # 2000/12 and 2000-10 are ordinary arithmetic
        return None
    if not years or not any(period.style != "range" for period in readings(match[0])):
        return None
    return Finding("looks like a date or a period, but is read as arithmetic", remedy)


@_rule(r"<START>(?P<low><VALUE>)(?P<dash> ?<MINUS> ?)(?P<high><VALUE>)<END>")
def _range(match: re.Match[str]) -> Finding | None:
    is_whole = _is_whole(match)
    if not is_whole and ((_before(match), _after(match)) != ("(", ")") or " " in match["dash"]):
        return None
    rises = _value(match["low"]) < _value(match["high"])
    if match["dash"] == "–" and rises:
        return Finding("is a range, not one number", RANGE_REMEDY, True)
    if rises or (match["dash"] == "–" and is_whole):
        return Finding("looks like a range, but is read as a subtraction", RANGE_REMEDY)
    return None


@_rule(r"<START>[1-9][0-9]{0,2}(?:,0[0-9][0-9])+<END>", r"<START>[0-9]+,0[0-9]+<END>")
def _comma_in_number(match: re.Match[str]) -> Finding:
    return Finding("would be split at the comma", "Use a decimal point and no thousands separator.", True)


@_rule(r"\b(?:min|max)\((?:<FORMULA>, *[0-9]+,[0-9]+|[0-9]+,[0-9]+ *,<FORMULA>)\)")
def _comma_in_argument(match: re.Match[str]) -> Finding:
    cause = "has two numbers with only a comma between, which are read as two arguments"
    return Finding(cause, "Use a decimal point and no thousands separator.")


@_rule(r"^000$")
def _thousands_alone(match: re.Match[str]) -> Finding:
    return Finding("is read as 0, but looks like the end of a number", "Use no thousands separator.")


@_rule(r"\b(?:and|or) +<NUMBER>(?= *(?:$|[,)]|and\b|or\b))")
def _bare_alternative(match: re.Match[str]) -> Finding:
    return Finding("takes a number as a condition", "Repeat the comparison, as in `t < 5 or t > 10`.")


@_rule(r"^<NUMBER> *(?:[<>]=?|[≤≥]) *<NUMBER>(?: *(?:[<>]=?|[≤≥]) *<NUMBER>)?$")
def _constant_comparison(match: re.Match[str]) -> Finding:
    return Finding("compares numbers, so it is read as 1 or 0", RANGE_REMEDY)
