"""An SBML file as a libSBML model. The XML is screened first, since libSBML sets no limits of its own."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers import expat

from hivsim.errors import InputError, Location
from hivsim.formats.sbml.refusal import Unsupported
from hivsim.language.text import MEGABYTE, decode, read_bytes

try:
    import libsbml
except ImportError as error:
    remedy = "Install hivsim's `sbml` extra, or run: pip install python-libsbml"
    raise InputError("SBML needs the package python-libsbml, which is not installed", None, remedy) from error

MAX_BYTES = 20 * MEGABYTE
MAX_DEPTH = 200  # libSBML and the translation of formulas both recurse
MAX_FORMULA_ELEMENTS = 20_000  # libSBML nests a long sum, one level for each term

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml\s[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_HARMLESS_PACKAGES = ("layout", "render", "groups")  # they draw or label a model, and change no number
_ABOUT_HARMLESS_PACKAGE = re.compile(rf"[Pp]ackage '?({'|'.join(_HARMLESS_PACKAGES)})")
# libSBML's rules for metaids, SBO terms, unit ids, annotations, notes and empty lists.
_HARMLESS_IDS = {*range(10307, 10310), 10311, *range(10401, 10405), *range(10801, 10806), 20203, 21103, 21123}
_GET_IT_AGAIN = "Download or export the model again as SBML Level 2 or 3."


@dataclass(frozen=True)
class Source:
    """A file that libSBML has read. `document` owns the memory of every element."""

    file: str
    lines: list[str]
    document: Any

    @property
    def model(self) -> Any:
        return self.document.getModel()

    def place(self, element: Any) -> Location:
        """Where an element, or one of libSBML's errors, stands."""
        return _place(self.file, self.lines, element.getLine())


def open_source(path: Path, named_at: Location | None = None) -> Source:
    """The SBML in a file. Nothing but that file is read."""
    file = str(path)
    text = _text(read_bytes(path, MAX_BYTES, named_at), file)
    lines = text.split("\n")
    _Screen(file, lines).check(text)
    source = Source(file, lines, libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text))
    for error in errors_of(source.document):
        # libSBML quotes the whole rule first; what is wrong in this file comes last.
        last = error.getMessage().strip().rpartition("\n")[2].strip()
        reason = error.getShortMessage() if last.startswith("Reference:") else last
        cause = f"this is not valid SBML: {reason.rstrip('.')[:300]}"
        raise InputError(cause, source.place(error), "Correct the file, or export it again.")
    if source.model is None:
        raise InputError("this SBML file holds no model", Location(file), _GET_IT_AGAIN)
    return source


def errors_of(document: Any) -> list[Any]:
    """The errors that libSBML has logged, without those that cannot change a result."""
    return [
        error
        for error in map(document.getError, range(document.getNumErrors()))
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
        and error.getErrorId() not in _HARMLESS_IDS
        and error.getPackage() not in _HARMLESS_PACKAGES
        and not _ABOUT_HARMLESS_PACKAGE.search(error.getMessage())
    ]


def _place(file: str, lines: list[str], line: int) -> Location:
    return Location(file, line, 0, lines[line - 1].strip()[:200] if 0 < line <= len(lines) else "")


def _text(content: bytes, file: str) -> str:
    """The decoded file, with blank lines in place of its XML declaration."""
    if content.startswith((b"PK\3\4", b"\x1f\x8b")):
        raise InputError("this is an archive, not SBML", Location(file), "Unpack it, and name the SBML file.")
    if declared := _DECLARED_ENCODING.match(content):
        # Editors save as UTF-8 and leave an older declaration in place, so that comes first.
        for encoding in ("utf-8", declared[1].decode().lower().replace("iso-8859-1", "cp1252")):
            with contextlib.suppress(LookupError, ValueError):
                if (recoded := content.decode(encoding).encode()).lstrip().startswith(b"<?xml"):
                    content = recoded
                    break
    text = decode(content, file)
    declaration = _DECLARATION.match(text)
    return "\n" * declaration[0].count("\n") + text[declaration.end() :] if declaration else text


class _Screen:
    """Refuses what is not well-formed, not SBML, too large, or in need of a package or another file."""

    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self.lines = file, lines
        self.open: list[str] = []
        self.formula_size = 0
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = lambda _: self.open.pop()

    @property
    def here(self) -> Location:
        return _place(self.file, self.lines, self.parser.CurrentLineNumber)

    def check(self, text: str) -> None:
        if not text.strip():
            raise InputError("the file is empty", Location(self.file), _GET_IT_AGAIN)
        try:
            self.parser.Parse(text, False)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            raise InputError(cause, self.here, _GET_IT_AGAIN) from None
        try:
            self.parser.Parse("", True)
        except expat.ExpatError:
            inside = f" inside <{self.open[-1]}>" if self.open else ""
            raise InputError(f"the XML is cut short{inside}", self.here, _GET_IT_AGAIN) from None

    def doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if name.rpartition(":")[2] != "sbml":
            raise InputError(f"this is not SBML: its document type is {name}", self.here, _GET_IT_AGAIN)
        if system or public or has_subset:
            cause = "the file has a DOCTYPE, which can load entities and other files"
            raise InputError(cause, self.here, "Remove it; SBML needs none.")

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        name = qualified.rpartition(" ")[2]
        if not self.open:
            if name != "sbml":
                raise InputError(f"this is not SBML: its root element is <{name}>", self.here, _GET_IT_AGAIN)
            if attributes.get("level") == "1":
                raise Unsupported("SBML Level 1 files", self.here)
        self.formula_size = self.formula_size + 1 if "math" in self.open else 0
        if len(self.open) >= MAX_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels", self.here, "Flatten it.")
        if self.formula_size > MAX_FORMULA_ELEMENTS:
            cause = f"a formula has more than the limit of {MAX_FORMULA_ELEMENTS:,} elements"
            raise InputError(cause, self.here, "Split it into assignment rules.")
        if "annotation" not in self.open:
            used = [k for k, value in attributes.items() if self.open or value.strip() not in ("false", "0")]
            for match in map(_PACKAGE.match, (qualified, *used)):
                if match and match[1] not in _HARMLESS_PACKAGES:
                    raise Unsupported("SBML packages", self.here, f"this file uses the package '{match[1]}'")
        self.open.append(name)
