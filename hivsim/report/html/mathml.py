"""LaTeX as MathML, which browsers typeset without a script."""

import re

from markupsafe import Markup
from math_core import LatexError, LatexToMathML

from hivsim.report import tex_layout

MAX_CHARACTERS = 20_000  # of LaTeX; nobody reads a longer formula, and browsers are slow to lay it out

_CONVERTER = LatexToMathML(fancy_error=False)
# Brackets around nothing tall, and around no others that stretch.
_FLAT_PAIR = re.compile(
    r"\\left([(\[])((?:(?!\\(?:d?frac|begin|int|sum|prod|sqrt|binom|left|right)).)*)\\right([)\]])"
)


def typeset(latex: str, text: str) -> Markup:
    """The formula on one line; `text` stands in for what cannot be typeset."""
    return _converted([latex], text)


def typeset_wrapping(latex: str, text: str) -> Markup:
    """The formula in display style, as one element for each term, because browsers do not break MathML."""
    first, *rest = tex_layout.terms(latex)
    # The empty group keeps a leading sign binary, with space on both sides.
    return _converted([rf"\displaystyle {term}" for term in (first, *("{}" + term for term in rest))], text)


def _converted(pieces: list[str], text: str) -> Markup:
    plain = Markup("<code>{}</code>").format(text)
    if sum(map(len, pieces)) > MAX_CHARACTERS:
        return plain
    pieces = [_with_plain_brackets(piece) for piece in pieces]
    try:
        # The converter escapes all text, and knows no command that makes a link or a script.
        return Markup("".join(_CONVERTER.convert_with_local_state(p, displaystyle=False) for p in pieces))
    except LatexError:
        return plain


def _with_plain_brackets(latex: str) -> str:
    """Chromium leaves wide gaps beside brackets that may stretch, so only those that need to may."""
    changes = 1
    while changes:
        latex, changes = _FLAT_PAIR.subn(r"\1\2\3", latex)
    return latex
