"""YAML to plain lists, mappings and `Text`, and back.

Every scalar stays text, so `NO`, `on`, `010` and `1e-3` reach the schema as typed.
"""

import itertools
import numbers
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hivsim.errors import InputError, Location
from hivsim.language.text import MEGABYTE, Text, as_typed, decode, read_bytes

MAX_BYTES = 2 * MEGABYTE
MAX_DEPTH = 30
MAX_VALUES = 200_000  # counted with aliases expanded, which stops an alias bomb

_FENCE = re.compile(r"(?m)^```\w* *$")  # left over from copying an example
_NULLS = {"", "~", "null", "Null", "NULL"}
_QUOTE_IT = 'Put the whole value in quotes, such as "if(t < 5, a, b)".'
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_DECIMAL_POINT = "Use a decimal point and no thousands separator: 0.3, not 0,3."
# Lines that YAML stumbles over, with the likely cause.
_SLIPS = (
    (r"[^:#]*：", "the colon is a full-width one", "Type `: ` on a Latin keyboard."),
    (r" *\w+: +- ", "YAML takes `- ` for the start of a list", "Write the minus with no space after it."),
    (r" *\w+: +[|>*&%@`]\S", "YAML gives this first sign a meaning of its own", _QUOTE_IT),
    (r" *\w+ *(?:=|<-)[^:]*$", "this line is not `key: value`", "Write it as in `beta: 0.3`."),
    (
        r" *[-+*/] [^:{]*[-+*/][^:]*$",
        "this line seems to go on with the value above it",
        "Indent it further than the key, with no comment on the lines before it.",
    ),
)


class Block(dict):
    """A YAML mapping with its place."""

    where: Location | None = None


class Items(list):
    """A YAML list with its place."""

    where: Location | None = None


def read_document(path: Path, named_at: Location | None = None) -> Block:
    """The mapping that a YAML file holds."""
    return parse_document(decode(read_bytes(path, MAX_BYTES, named_at), str(path)), str(path))


def parse_document(text: str, file: str) -> Block:
    """The mapping that YAML text holds; `file` names it in errors."""
    reader = _Reader(_FENCE.sub("", text), file)
    try:
        values = (reader.value(event, 0) for event in reader.events if isinstance(event, yaml.NodeEvent))
        documents = [value for value in values if value is not None]
    except yaml.YAMLError as error:
        raise reader.explain(error) from error
    if not documents:
        raise InputError("the file is empty", Location(file), "`hivsim new NAME` writes a starter scenario.")
    first, *others = documents
    if others:
        raise InputError("the file holds several YAML documents", others[0].where, "Remove the `---` line.")
    if not isinstance(first, Block):
        raise InputError("expected `key: value` lines", first.where, "A scenario starts with `model:`.")
    return first


def from_python(value: Any, where: Location | None = None, depth: int = 0) -> Any:
    """Python mappings, lists and numbers in the form that `read_document` gives."""
    if depth > MAX_DEPTH:
        raise InputError(_TOO_DEEP, where)
    if value is None or isinstance(value, Text | Block | Items):
        return value
    if isinstance(value, Mapping):
        return Block({from_python(k, where): from_python(v, where, depth + 1) for k, v in value.items()})
    if getattr(value, "ndim", None):  # an array, or a column of a data frame
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return Items(from_python(item, where, depth + 1) for item in value)
    if isinstance(value, bool):
        return Text(str(value).lower(), where)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return Text(repr(float(value)), where)
    return as_typed(str(value), where)


def dump_document(document: Mapping[str, Any]) -> str:
    """YAML text that `parse_document` reads back to the same document."""
    style: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "default_flow_style": None}
    return yaml.dump(from_python(dict(document)), Dumper=_Dumper, width=110, **style)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: Text) -> yaml.ScalarNode:
        plain = str(text)
        tag = self.resolve(yaml.ScalarNode, plain, (True, False))
        is_number = tag.endswith((":int", ":float")) or plain in ("true", "false")
        return self.represent_scalar(tag, plain) if is_number else self.represent_str(plain)


_Dumper.add_representer(Text, _Dumper.represent_text)
_Dumper.add_representer(Block, _Dumper.represent_dict)
_Dumper.add_representer(Items, _Dumper.represent_list)


class _Reader:
    """Builds values from parser events, so that limits apply before anything large is made."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.lines = re.split("[\n\x85\u2028\u2029]", text)
        self.events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = 0
        self.deepest = 0

    def place(self, mark: Any, shift: int = 0) -> Location:
        line = min(mark.line, len(self.lines) - 1)
        return Location(self.file, line + 1, mark.column + 1 + shift, self.lines[line])

    def value(self, event: Any, depth: int) -> Any:
        where = self.place(event.start_mark, 1 if getattr(event, "style", None) in ("'", '"') else 0)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"'*{event.anchor}' refers to no earlier anchor", where, _QUOTE_IT)
            value, size, height = self.anchors[str(event.anchor)]
            self.admit(size, depth + height, where)
            return value
        if event.tag == "!" or (event.tag or "").startswith("!("):
            raise InputError("YAML takes the ! for a tag, and would drop it", where, "Write `not`.")
        if event.tag not in (None, "tag:yaml.org,2002:str", "tag:yaml.org,2002:float"):
            raise InputError(f"YAML tags such as {event.tag} are not supported", where, "Remove the tag.")
        count_before, deepest_before, self.deepest = self.count, self.deepest, 0
        self.admit(1 + len(getattr(event, "value", "")) // 100, depth, where)
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            value = None if is_null else as_typed(event.value, where)
        else:
            build = self.block if isinstance(event, yaml.MappingStartEvent) else self.items
            value = build(depth + 1, bool(event.flow_style))
            value.where = where
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - count_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def admit(self, size: int, depth: int, where: Location) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP, where, "Flatten it.")
        if self.count > MAX_VALUES:
            cause = f"the file expands to more than the limit of {MAX_VALUES:,} values"
            raise InputError(cause, where, "Use fewer aliases, or keep long tables in a data file.")

    def items(self, depth: int, inline: bool) -> Items:
        items = Items()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, depth))
            if isinstance(event, yaml.ScalarEvent) and not event.style and items[-1]:
                self.warn_if_joined(items[-1], event, inline)
        if inline:
            _refuse_split_items(items)
        return items

    def warn_if_joined(self, item: Text, event: Any, inline: bool) -> None:
        """Two items of a list become one difference if the second is indented, or lacks its comma."""
        further = self.lines[event.start_mark.line + 1 : event.end_mark.line + 1]
        if not inline and any(line.lstrip().startswith("- ") for line in further):
            cause = f"'{item[:60]}' is one item, since the next line is indented further."
            remedy = "for a difference, end the first line with the minus."
            item.warn(f"{cause} Align the dashes for several items; {remedy}")
        elif inline and re.fullmatch(r"-?[0-9.]+(?: +-[0-9.]+)+", item):
            item.warn(f"'{item[:60]}' is one item, a difference. Put commas between the items of a list.")

    def block(self, depth: int, inline: bool) -> Block:
        block, inherited, previous = Block(), Block(), None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, depth)
            if key is None and isinstance(event, yaml.ScalarEvent) and event.value:
                key = Text(event.value, self.place(event.start_mark))
            if not isinstance(key, Text):
                raise InputError("a key must be a plain name", self.place(event.start_mark))
            value = self.value(next(self.events), depth)
            if inline and value is None:
                _refuse_split_value(previous, key)
            if key in block:
                first = next(k for k in block if k == key)
                remedy = f"Keep one; the first is on line {first.where.line}."
                raise InputError(f"the key '{key}' is repeated", key.where, remedy)
            if key == "<<":
                for parent in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(parent, Block):
                        raise InputError("`<<` merges mappings only", key.where)
                    inherited.update(parent)
            else:
                block[key] = previous = value
        return Block({**inherited, **block}) if inherited else block

    def explain(self, error: yaml.YAMLError) -> InputError:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            line = next((n for n, text in enumerate(self.lines, 1) if not text.expandtabs().isprintable()), 0)
            return InputError("the file holds a control character", Location(self.file, line), "Remove it.")
        where = self.place(mark)
        if "nesting depth" in str(error):
            return InputError(_TOO_DEEP, where, "Flatten it.")
        if "\t" in where.source_line:
            return InputError("YAML does not allow a tab here", where, "Indent with spaces.")
        opened = getattr(error, "context_mark", None) or mark
        for near, (shape, cause, remedy) in itertools.product((where, self.place(opened)), _SLIPS):
            if re.match(shape, near.source_line):
                return InputError(cause, near, remedy)
        cause = f"this is not valid YAML: {getattr(error, 'problem', '')}"
        remedy = "Check the indentation and brackets, and quote any value that holds `: `, `#` or brackets."
        if opened.line != mark.line:
            remedy += f" The part that it belongs to starts on line {opened.line + 1}."
        return InputError(cause, where, remedy)


def _touches(left: Any, right: Any) -> bool:
    """Whether two values were typed as digits, a bare comma, digits."""
    if not (isinstance(left, Text) and isinstance(right, Text) and left.where and right.where):
        return False
    adjacent = (left.where.line, left.where.column + len(left) + 1) == (right.where.line, right.where.column)
    return adjacent and left[-1:].isdigit() and right[:1].isdigit()


def _refuse_split_value(previous: Any, key: Text) -> None:
    if key.where and key.where.source_line[key.where.column - 1 + len(key) :].lstrip().startswith(":"):
        return
    if ":" in key:
        raise InputError(f"'{key}' lacks a space after the colon", key.where, "Write `key: value`.")
    if _touches(previous, key) and previous.count("(") == previous.count(")"):
        raise InputError(f"YAML splits '{previous},{key}' at the comma", previous.where, _DECIMAL_POINT)
    if isinstance(previous, Text):
        raise InputError(f"YAML splits this value at the comma after '{previous}'", previous.where, _QUOTE_IT)
    raise InputError(f"'{key}' has no value", key.where, "Write `key: value`.")


def _refuse_split_items(items: Items) -> None:
    pairs = list(itertools.pairwise(items))
    for left, right in pairs:
        if isinstance(left, Text) and isinstance(right, Text) and left.count("(") > left.count(")"):
            raise InputError(f"YAML splits this value at the comma after '{left}'", left.where, _QUOTE_IT)
    touching = [(left, right) for left, right in pairs if _touches(left, right)]
    whole = [(left, right) for left, right in touching if left.lstrip("-").isdigit()]
    for left, right in whole:
        if re.match(r"0[0-9][0-9]\b", right) and len(left) <= 3 and not left.startswith("0"):
            raise InputError(f"YAML splits '{left},{right}' at the comma", left.where, _DECIMAL_POINT)
    if whole and len(touching) < len(pairs):
        left, right = whole[0]
        if all(isinstance(item, Text) and item.isdigit() for item in items):
            raise InputError("this list seems to use decimal commas", left.where, _DECIMAL_POINT)
        if len(whole) == len(touching) and "." not in right:
            left.warn(f"'{left},{right}' is read as two items. {_DECIMAL_POINT}")
