"""The grammar of expressions: text to a tree. `expressions` gives the names their meaning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from hivsim.errors import InputError
from hivsim.language.hints import explained
from hivsim.language.misreadings import ONE_NUMBER, check_reading
from hivsim.language.text import Text
from hivsim.language.tokens import Token, tokens
from hivsim.language.tokens import is_name as is_name

MAX_LENGTH = 50_000
MAX_NESTING = 60

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OPERANDS = ("name", "number", "date", "(")
# The operators of any number of operands: the next tighter one, and the sign and the kind of the inverse.
_CHAINS = {"or": ("and", "", ""), "and": ("", "", ""), "+": ("*", "-", "neg"), "*": ("", "/", "inv")}


@dataclass(frozen=True)
class Node:
    """`kind` is number, name, call or an operator; + and * take any number of arguments.

    `a - b` is `+(a, neg(b))` and `a / b` is `*(a, inv(b))`, so that long sums stay shallow.
    """

    kind: str
    text: str
    offset: int
    args: tuple[Node, ...] = ()

    def walk(self) -> Iterator[Node]:
        yield self
        for arg in self.args:
            yield from arg.walk()


def parse(text: str) -> Node:
    """The tree of an expression. Powers are right-associative and bind above unary minus.

    A reading that may not be the one meant leaves a warning on the text.
    """
    source = text if isinstance(text, Text) else Text(text)
    if len(source) > MAX_LENGTH:
        cause = f"the expression is longer than the limit of {MAX_LENGTH:,} characters"
        raise InputError(cause, source.at(0), "Split it into definitions.")
    try:
        parser = _Parser(source)
        tree = parser.chain("or")
        parser.expect("end")
    except InputError as error:
        raise explained(error, source) from None
    check_reading(source, parser.tokens)
    return tree


class _Parser:
    """Recursive descent. From loose to tight: or, and, not, comparisons, sums, products, signs, powers."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.tokens = list(tokens(text))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, kind: str) -> None:
        token = self.take()
        if token.kind == kind:
            return
        where, before = self.text.at(token.offset), self.tokens[self.position - 2]
        if token.kind == before.kind == "number":
            remedy = "Remove the separator, or put * between."
            raise InputError("two numbers follow each other", where, remedy)
        if token.kind in _OPERANDS:
            left, right = (self.text[part.offset : part.end] for part in (before, token))
            remedy = f"Write {left}*{right} for a product."
            if self.position > 2 and (sign := self.tokens[self.position - 3].kind) in ("/", "^"):
                remedy += f" If both belong after the {sign}, bracket them: {sign}({left}*...)."
            raise InputError(f"'*' is missing between '{left}' and '{right}'", where, remedy)
        if token.kind == ",":
            raise InputError("unexpected comma", where, ONE_NUMBER)
        if token.kind == "end":
            raise InputError("a bracket is not closed", where, "Add the missing ')'.")
        raise InputError(f"unexpected '{token.text}'", where, "Check the brackets.")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            cause = f"the expression is nested deeper than the limit of {MAX_NESTING} levels"
            raise InputError(cause, self.text.at(self.next.offset), "Split it into definitions.")

    def chain(self, operator: str) -> Node:
        """Operands with `or`, `and`, + or * between them, or with the inverse of + or *."""
        tighter, opposite, inverse = _CHAINS[operator]
        read = self.negation if operator == "and" else self.signed
        args = [self.chain(tighter) if tighter else read()]
        while self.next.kind in (operator, opposite) or self.next[:2] == ("name", operator):
            token, arg = self.take(), self.chain(tighter) if tighter else read()
            args.append(Node(inverse, opposite, token.offset, (arg,)) if token.kind == opposite else arg)
        return args[0] if len(args) == 1 else Node(operator, operator, args[0].offset, tuple(args))

    def negation(self) -> Node:
        if self.next.text != "not" or self.tokens[self.position + 1].kind not in _OPERANDS:
            return self.comparison()
        token = self.take()
        self.descend()
        operand = self.negation()
        self.depth -= 1
        return Node("not", "not", token.offset, (operand,))

    def comparison(self) -> Node:
        left, links = self.chain("+"), []
        while self.next.kind in COMPARISONS:
            token, right = self.take(), self.chain("+")
            links.append(Node(token.kind, token.text, token.offset, (left, right)))
            left = right
        if len(links) > 1:
            return Node("and", "and", links[0].offset, tuple(links))
        return links[0] if links else left

    def signed(self) -> Node:
        self.descend()
        if self.next.kind in ("+", "-"):
            token, tree = self.take(), self.signed()
            if token.kind == "-":
                tree = Node("neg", "-", token.offset, (tree,))
        else:
            tree = self.atom()
            if self.next.kind == "^":
                tree = Node("^", "^", self.take().offset, (tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "(":
            tree = self.chain("or")
            self.expect(")")
            return tree
        if token.kind == "name" and self.next.kind == "(":
            args: list[Node] = []
            while not args or self.next.kind == ",":
                self.take()
                args.append(self.chain("or"))
            self.expect(")")
            return Node("call", token.text, token.offset, tuple(args))
        if token.kind in ("name", "number", "date"):
            return Node("name" if token.kind == "name" else "number", token.text, token.offset)
        found = "the expression ends" if token.kind == "end" else f"'{token.text}' stands"
        raise InputError(f"{found} where a number or a name should be", self.text.at(token.offset))
