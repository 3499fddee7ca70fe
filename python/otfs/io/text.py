# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as people type and save it. Every error is a ValueError that names the file and the line."""

import codecs
import difflib
import json
import logging
import re
import types
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin

import yaml

MAX_TEXT_BYTES = 1 << 24
MAX_YAML_BYTES = 1 << 18
MAX_YAML_VALUES = 50_000  # with aliases expanded
MAX_YAML_DEPTH = 16

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?\.?inf", re.I | re.A)
_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:[a-z]+")
_TAB_WIDTHS = (2, 4, 8)
_FENCE = re.compile(r"^(```+|~~~+)[ \t]*[\w+-]*[ \t]*$", re.M)
# An East Asian keyboard's forms of ASCII. NFKC would also turn 10² into 102.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x3000: 0x20}
_JSON_STRING = r'("(?:[^"\\\n]|\\.)*"?)'
_JSON_COMMENT = re.compile(_JSON_STRING + r"|(?://|#)[^\n]*|/\*[\s\S]*?(?:\*/|\Z)")
_JSON_LAST_COMMA = re.compile(_JSON_STRING + r"|,(?=\s*[\]}])")

_log = logging.getLogger(__name__)


def decode(data: bytes, source: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark; every line then ends in a newline.

    The lines of a Markdown fence become empty, so the others keep their numbers.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
        wide = max(even, odd) > len(data[:200]) // 4
        encoding = "utf-8" if not wide else "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        fault = f"{source}, line {line}: byte 0x{data[error.start]:02x} is not {encoding.upper()}"
        if encoding != "utf-8" or re.search(rb"[\0-\x08\x0e-\x19]", data):
            raise ValueError(f"{fault}, so the file is not text; save it as UTF-8") from None
        # Keys and numbers are ASCII in every code page, so a wrong guess spoils only a label.
        _log.warning(f"{fault}; the file is read as Windows-1252")
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError(f"{source} is not a text file: it holds zero bytes")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return _FENCE.sub("", text)


def read_text(path: str | Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read and decode a user's text file."""
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is over the limit of {max_bytes} bytes for this kind of file")
    return decode(data, str(path))


def parse_json(text: str, source: str) -> Any:
    """JSON, which may have comments and trailing commas."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            return json.loads(_strict_json(text))
    except json.JSONDecodeError as error:
        raise ValueError(f"{source}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise ValueError(f"{source} is nested too deeply, or has an endless number") from None


def _strict_json(text: str) -> str:
    for extra in (_JSON_COMMENT, _JSON_LAST_COMMA):
        text = extra.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)
    return text


def fold_width(text: str) -> str:
    """Full-width letters, digits and signs as ASCII."""
    return text.translate(_FULL_WIDTH)


def plain_name(name: str) -> str:
    """A key or a choice as the code spells it: `Max-Doppler Hz` is `max_doppler_hz`."""
    return re.sub(r"[\s-]+", "_", fold_width(name).strip().lower())


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    if near:
        return f"did you mean {near[0]!r}?"
    return f"choose from {', '.join(choices)}" if choices else "none is expected here"


def counted(count: int, noun: str) -> str:
    """`1 frame`, `2 frames`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def parse_number(text: str) -> int | float | None:
    """`144`, `1.92e6`, `1_000` or `inf` as a number, and None for other text. `010` is ten."""
    text = fold_width(text).strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > 100 or not _NUMBER.fullmatch(text):
        return None
    text = text.replace("_", "").lower().replace(".inf", "inf")
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def convert(value: Any, kind: Any) -> Any:
    """`value` as the annotation `kind`: bool, int, float, str, Path, Literal, list[...] or a union.

    Values for other annotations pass unchanged. The ValueError says what was expected.
    """
    origin, members = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        if value is None and type(None) in members:
            return None
        errors = []
        for member in (m for m in members if m is not type(None)):
            try:
                return convert(value, member)
            except ValueError as error:
                errors.append(error)
        raise errors[0]
    if origin is Literal:
        for member in members:
            if plain_name(str(member)) == plain_name(str(value)):
                return member
        raise ValueError(f"{value!r} is unknown; {suggest(str(value), map(str, members))}")
    if origin in (list, tuple):
        items = value if isinstance(value, list | tuple) else [value]
        return origin(convert(item, members[0]) for item in items)
    if kind in (int, float):
        return _to_number(value, kind)
    if kind is bool and not isinstance(value, bool):
        if (word := plain_name(str(value))) not in _WORDS:
            raise ValueError(f"{value!r} is neither true nor false")
        return _WORDS[word]
    if kind in (str, Path):
        if not isinstance(value, str | Path | int | float):
            raise ValueError("give text on one line")
        return kind(str(value).strip())
    return value


def _to_number(value: Any, kind: type) -> int | float:
    number = None if isinstance(value, bool) else parse_number(str(value))
    if number is None:
        raise ValueError(
            f"{'an empty value' if value is None else repr(value)} is not a number; write it with "
            "a decimal point and no unit or thousands separator, as in 1.92e6"
        )
    if kind is int and not (abs(number) < 2**63 and number == int(number)):
        raise ValueError(f"{value!r} is not a whole number within range")
    return kind(number)


class Section(dict[str, Any]):
    """A YAML mapping that knows where each key stands. Its keys are in `plain_name` form."""

    def __init__(self, values: Any = (), place: str = "") -> None:
        super().__init__(values)
        self.place = place
        self.places: dict[str, str] = {}

    def error(self, key: str | None, cause: str) -> ValueError:
        """An error that points at `key`, or at the mapping if it has no such key."""
        return ValueError(f"{self.places.get(key or '', self.place)}: {cause}")

    def check_keys(self, allowed: Iterable[str], required: Iterable[str] = ()) -> None:
        """Refuse a misspelt key, with a suggestion, and then a missing one."""
        allowed = list(allowed)
        for key in self:
            if key not in allowed:
                raise self.error(key, f"unknown key {key!r}; {suggest(key, allowed)}")
        for key in required:
            if key not in self:
                raise self.error(None, f"the key {key!r} is missing")

    def typed(self, key: str, kind: Any, default: Any = None) -> Any:
        """The value of `key` through `convert`."""
        try:
            return convert(self[key], kind) if key in self else default
        except ValueError as error:
            raise self.error(key, f"{key}: {error}") from None


def load_yaml(path: str | Path) -> Section:
    """Read a YAML mapping as plain data: Sections, lists, strings, numbers, booleans and None."""
    text = read_text(path, MAX_YAML_BYTES)
    is_json = Path(path).suffix.lower() == ".json"
    return parse_yaml(_strict_json(text) if is_json else text, str(path))


def parse_yaml(text: str, source: str) -> Section:
    """As `load_yaml`, from text."""
    # Text copied from a web page brings no-break spaces, and YAML forbids tabs ahead of a value.
    text = text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{ZERO WIDTH SPACE}", "")
    text = "\n".join(re.sub(r"(?<=\S)\t+", " ", line.rstrip()) for line in text.split("\n"))
    try:
        root = _compose(text)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if "could not find expected ':'" in str(error.problem):
            mark = error.context_mark
        hint = "indent with spaces" if "\\t" in str(error.problem) else "write `key: value` lines"
        line = mark.line + 1 if mark else 1
        raise ValueError(f"{source}, line {line}: {error.problem}; {hint}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise ValueError(f"{source}, line {line}: remove the control character") from None
    except (RecursionError, OverflowError, ValueError):
        raise ValueError(f"{source} is nested too deeply, or has a bad escape") from None
    if not isinstance(root, yaml.MappingNode):
        raise ValueError(f"{source} holds no `key: value` lines")
    section = _Builder(source).build(root, 0)
    section.place = source
    return section


def _compose(text: str) -> yaml.Node | None:
    """YAML forbids tabs as indentation. They are taken where their width cannot change the data."""
    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.scanner.ScannerError as error:
        if "\\t" not in str(error.problem):
            raise
        if not re.search(r"(?m)^\t* +[^\s#]", text):  # tabs alone: each is as wide as a list's `- `
            return yaml.compose(text.expandtabs(2), yaml.SafeLoader)
        readings = {}
        for width in _TAB_WIDTHS:
            with suppress(yaml.MarkedYAMLError):
                root = yaml.compose(text.expandtabs(width), yaml.SafeLoader)
                readings[yaml.serialize(root)] = root
        if len(readings) != 1:
            raise
        return readings.popitem()[1]


class _Builder:
    """Turns YAML's nodes into data. No constructor of PyYAML's runs, so no tag has any effect."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.values = 0

    def place(self, node: yaml.Node) -> str:
        return f"{self.source}, line {node.start_mark.line + 1}"

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.values += 1
        if self.values > MAX_YAML_VALUES or depth > MAX_YAML_DEPTH:
            raise ValueError(
                f"{self.place(node)}: with its aliases expanded the file is over the limit of "
                f"{MAX_YAML_VALUES} values or {MAX_YAML_DEPTH} levels"
            )
        if not _PLAIN_TAG.fullmatch(node.tag):
            raise ValueError(f"{self.place(node)}: remove the tag {node.tag}; this file is data")
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, depth)
        assert isinstance(node, yaml.ScalarNode)
        if node.style is not None:
            return node.value
        if node.value.lower() in ("", "~", "null"):
            return None
        number = parse_number(node.value)
        if number is not None:
            return number
        return _WORDS.get(node.value.lower(), node.value.strip("\u2018\u2019\u201c\u201d"))

    def mapping(self, node: yaml.MappingNode, depth: int) -> Section:
        section = Section(place=self.place(node))
        for key_node, value_node in node.value:
            place = self.place(key_node)
            if not isinstance(key_node, yaml.ScalarNode):
                raise ValueError(f"{place}: a key must be a plain word")
            key = plain_name(key_node.value)
            if key in section:
                first = section.places[key].rpartition(", ")[2]
                raise ValueError(f"{place}: {key!r} was already given on {first}; keep one")
            section[key] = self.build(value_node, depth + 1)
            section.places[key] = place
        return section
