"""What to tell a user whose text is not an expression, but a table's cell or another language's code."""

from hivsim.errors import InputError
from hivsim.language.misreadings import LOST_POWER, ONE_NUMBER, RANGE_REMEDY, pattern
from hivsim.language.text import Text
from hivsim.language.times import readings
from hivsim.language.tokens import plain_signs

_RIGHT_SIDE = "An equation is written `S: ...`, with its right-hand side only."

# No expression that parses matches any of these. The first that matches explains the failure.
_HINTS = (
    (r"^[^<]*<<?- |←|:=", "is an assignment", "Write `name: value`."),
    (
        r"^<NUMBER> *%? *[(\[] *(?:95 ?% *)?(?:[A-Za-z]{2,5}:? *)?<NUMBER>%? *(?:<MINUS>|to|[,;]) *<NUMBER>%? *[)\]]$",
        "is a value with its interval",
        RANGE_REMEDY,
    ),
    (r"^<NUMBER> *(?:±|\+/<MINUS>) *<NUMBER>", "is a value with its margin of error", RANGE_REMEDY),
    (r"^<NUMBER> *(?:to|~|—|:|\.\.+|…) *<NUMBER>$", "is a range, not one number", RANGE_REMEDY),
    (r"^[<>≤≥~≈] *<NUMBER>$", "is a bound or an estimate, not one number", "Give the number alone."),
    (r"<START><NUMBER> *[xX] *10(?: *<MINUS> *)?[0-9]+", LOST_POWER, "Write it as in 2.4e-5 or 2.4e5."),
    (
        r"<START>[0-9.]+(?: +[eE]<MINUS>?[0-9]|[eE] +<MINUS> *[0-9]|[eE]<MINUS> +[0-9]"
        r"|[dD]<MINUS>[0-9]|[eE][\^⁻]|\*\^)",
        "is not how a power of ten is written here",
        "Write it as in 2.4e-5, without spaces; e to a power is exp(x).",
    ),
    (
        r"<START>[0-9]{1,3}(?:[ '’][0-9]{3})+<END>|^[0-9]{1,3}(?:[.,][0-9]{3}){2,}",
        "has a thousands separator",
        "Write the digits together, or as in 1_000 or 1e3.",
    ),
    (r"^<MINUS>?[0-9.]+,[0-9]+", "has a comma in a number", ONE_NUMBER),
    (r"[0-9][•‧・˙][0-9]", "has a raised dot", "Use a decimal point, or * for a product."),
    ("\u00ad", "is an invisible soft hyphen, as a PDF may give for a minus sign", "Delete it, or type `-`."),
    (r"10<MINUS>[⁰¹²³⁴⁵⁶⁷⁸⁹]+", "has a minus sign below its superscript", "Write it as in 2.4e-5."),
    (
        r"\b(?:sin|cos|tan|log|ln)(?:[²³]|\^[23])\(",
        "has its power before the argument",
        "Write it as in sin(t)^2.",
    ),
    (r"—", "is a long dash", "Type `-` for a minus sign."),
    (r"<START><NUMBER> *[%‰](?! *[\w(%])", "is a percentage", "Write a share as a number, such as 0.05."),
    (
        r"^<NUMBER> +(?:per |(?:year|yr|month|week|day|hour|cell|people|person)s?\b).*",
        "has a unit after the number",
        "Write `{value: 0.3, unit: per year}`.",
    ),
    (r"\\[A-Za-z]+|[_^]\{|^\$", "is LaTeX", "Write it plainly, as in beta*S*I/(1 + x^2)."),
    (
        r"\b(?:Exp|Log|Sqrt|Sin|Cos|Min|Max|If|Abs)\[|<START><NAME>\[t\]",
        "is Mathematica's notation",
        "Write exp(x), with round brackets, and a state by its name alone.",
    ),
    (r"\b(?:np|numpy|math|sympy|sp|jnp)\.<NAME>", "names a Python module", "Write exp(x) or pi alone."),
    (r"<START><NAME> ?\[[^]\[]*\]", "is an index", "Give each element a name, and use round brackets."),
    (
        r"\bif\b(?! *\().*\belse\b|\) *\belse\b|\?.*:",
        "is another language's choice",
        "Write if(condition, a, b).",
    ),
    (r"~=|<>|=/=", "is not a comparison here", "Write != for `is not`."),
    (r"=<|=>", "is not a comparison here", "Write <= or >=."),
    (r"->|→", "is an arrow", "Write a flow as `{from: S, to: I, rate: ...}`."),
    (r", *<NAME> *=(?!=)", "sets a second name", "Give each name its own line, or its own --set."),
    (r"(?<![<>=!])=(?!=)", "is not part of an expression", f"Use == to compare. {_RIGHT_SIDE}"),
    (r"&+", "is not an operator here", "Write `and`."),
    (r"\|+", "is not an operator here", "Write `or`, or abs(x)."),
    (r"!(?!=)|~", "is not an operator here", "Write `not`, or factorial(n)."),
    (r"//|%/%", "is not an operator here", "Write floor(a/b); a comment starts with ` #`."),
    (r"%+", "is not an operator here", "The remainder is mod(a, b), and a comment starts with ` #`."),
    (r";|\.\.\.", "belongs to a program", "Remove it; a value may go on over further indented lines."),
    (r"#", "is inside the value", "A comment needs a space before its #, and stands outside quotes."),
    (r"[\[{]", "is not a bracket here", "Use round brackets."),
    (r"√", "is not an operator here", "Write sqrt(x)."),
    (r"[½⅓⅔¼¾]", "is not a number here", "Write it as in 1/2."),
    (r"(?<=\w)['′]", "is a prime", _RIGHT_SIDE),
)


def explained(error: InputError, text: Text) -> InputError:
    """The error of a text that does not parse, with its cause named where the text shows one."""
    plain = plain_signs(text[:2000])
    for source, cause, remedy in _HINTS:
        if match := pattern(source).search(plain):
            shown = text[match.start() : match.end()].strip()[:60]
            return InputError(f"{shown!r} {cause}".replace("\\\\", "\\"), text.at(match.start()), remedy)
    if any(map(str.isalpha, plain)) and " " in plain and any(period.days for period in readings(plain)):
        remedy = "In an expression, write it as 2020-07-01."
        return InputError(f"'{text}' is a date in words", text.at(0), remedy)
    return error
