"""Splits a namelist, as people write it, into entries that know their place in the file.

f90nml cannot do this: it skips whatever is outside a group, which is most of a `user_nl_cam`, and
reports no positions. Here groups mean nothing, as in CAM's own reading of that file, and every
character is part of an entry, a comment, a group marker or a reported problem.
"""

import bisect
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from atmos.case.text import LINE_END, excerpt

LARGEST_REPEAT = 10_000
MOST_ENTRIES = 5000
"""CAM has about 1300 settings."""
MOST_PROBLEMS = 30

INTEGER = re.compile(r"[+-]?[0-9]+")
REAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][+-]?[0-9]+)?", re.I)
LOGICAL = re.compile(r"\.?(?:t|true|f|false)\.?", re.I)
NAME = r"(?P<name>[A-Za-z][A-Za-z0-9_%]*+)[ \t]*+(?:\((?P<index>[^()=\r\n]{0,80})\))?"

_FALSE_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb\u00b4`\udc91\udc92\udc93\udc94"
QUOTES = "'\"" + _FALSE_QUOTES
# Besides white space: byte-order marks of joined files, zero-width spaces, Latin-1's no-break
# space and DOS's end of file.
_BLANK = r"\s\ufeff\u200b\udca0\x1a"
_ENDS = rf"(?=[{_BLANK},!\#]|\Z)"
_WORD = rf"[^{_BLANK},!=]"
_TOKEN = re.compile(
    rf"""
      (?P<blank>[{_BLANK}]++)
    | (?P<comment>[!\#][^\r\n]*+)
    | (?P<comma>,)
    | (?P<marker>
        (?:&[A-Za-z]\w*+|&|/++|\$(?i:end))(?:{_ENDS}|(?=[/&]))
        | (?<![^\r\n])\$[A-Za-z]\w*_(?i:nl|inparm|opts){_ENDS}
      )
    | (?P<assignment>{NAME}[{_BLANK}]*+=)
    | (?P<value>
        (?:(?P<repeat>[0-9]++)\*)?
        (?:
            (?P<quoted>'(?:[^'\r\n]|'')*+'|"(?:[^"\r\n]|"")*+")(?:{_ENDS}|(?=/))
            | (?P<misquoted>(?:(?![{QUOTES}]){_WORD})*+[{QUOTES}][^\r\n!]*+)
            | (?P<last>[^{_BLANK},!=/]++)(?=/{_ENDS})
            | (?P<word>{_WORD}*+)
        )
      )
    """,
    re.X,
)
_REMARK_AFTER_SLASH = re.compile(r"[ \t]+[A-Za-z][^=\r\n'\"]*+(?![^\r\n])")
_REST_OF_LINE = re.compile(r"[^\r\n]*")


class Place(NamedTuple):
    source: str
    line: int
    column: int

    def __str__(self) -> str:
        """Line 0 stands for a source without lines, such as the command line."""
        return f"{self.source}:{self.line}:{self.column}" if self.line else self.source

    @property
    def origin(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


class Value(NamedTuple):
    """`repeat` copies of a value as written, quotes and all. No text is a null value."""

    text: str
    repeat: int
    place: Place

    @property
    def is_quoted(self) -> bool:
        return self.text.startswith(("'", '"'))

    @property
    def content(self) -> str:
        """The text without its quotes."""
        if not self.is_quoted:
            return self.text
        return self.text[1:-1].replace(2 * self.text[0], self.text[0])


@dataclass
class Entry:
    """`name(index) = values`, at `start:end` in the text. A `broken` one has been reported."""

    name: str
    index: str | None
    place: Place
    start: int
    end: int
    values: list[Value] = field(default_factory=list)
    inner_comments: list[str] = field(default_factory=list)
    broken: bool = False


@dataclass
class Namelist:
    entries: list[Entry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def parse_namelist(text: str, source: str, numbered: bool = True) -> Namelist:
    """Read every entry. Messages name `source`, with line and column if it is `numbered`."""
    return _Parser(text, source, numbered).parse()


def is_literal(word: str) -> bool:
    """Whether a word is a number or a logical value."""
    return bool(REAL.fullmatch(word) or LOGICAL.fullmatch(word))


class _Parser:
    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.text = text
        self.source = source
        self.numbered = numbered
        self.line_starts = [0, *(end.end() for end in LINE_END.finditer(text))]
        self.namelist = Namelist()
        self.entry: Entry | None = None
        self.comments: list[str] = []
        self.value_expected = False
        self.first_on_line = True

    def parse(self) -> Namelist:
        position = 0
        while position < len(self.text):
            token = _TOKEN.match(self.text, position)
            assert token is not None, "a value may be empty, so something always matches"
            if len(self.namelist.problems) >= MOST_PROBLEMS:
                self._report(position, "stopped reading after so many errors. Is this a namelist?")
                break
            if token["assignment"] and len(self.namelist.entries) == MOST_ENTRIES:
                self._report(position, f"a namelist may have at most {MOST_ENTRIES} entries.")
                break
            position = self._take(token)
        self._close_entry()
        return self.namelist

    def _take(self, token: re.Match[str]) -> int:
        """Deal with one token, and return the position of the next."""
        end = token.end()
        if token["blank"]:
            self.first_on_line |= bool(LINE_END.search(token["blank"]))
            return end
        if token["comment"]:
            self.comments.append(token["comment"])
        elif token["comma"]:
            self._take_comma(token)
        elif token["marker"]:
            self._close_entry()
            if self.first_on_line and token["marker"] == "/":
                end = (_REMARK_AFTER_SLASH.match(self.text, end) or token).end()
        elif token["assignment"]:
            self._open_entry(token)
        else:
            end = self._take_value(token)
        self.first_on_line = False
        return end

    def _open_entry(self, token: re.Match[str]) -> None:
        self._close_entry()
        place = self._place(token.start())
        self.entry = Entry(token["name"].lower(), token["index"], place, *token.span())
        self.namelist.entries.append(self.entry)
        self.comments.clear()
        self.value_expected = True
        if self.text[token.start() - place.column + 1] in "&/":
            self.namelist.warnings.append(
                f"{place}: {excerpt(self.entry.name)} is read, though CAM skips a line that starts "
                "with & or /. To skip it here, start the line with !."
            )

    def _close_entry(self) -> None:
        entry, self.entry = self.entry, None
        if entry is None or entry.broken:
            return
        while entry.values and not entry.values[-1].text:
            entry.values.pop()
        if not entry.values:
            entry.broken = True
            self._report(entry.start, f"{excerpt(entry.name)} has no value. Give one or remove it.")

    def _take_comma(self, token: re.Match[str]) -> None:
        if self.entry is not None:
            if self.value_expected:
                self.entry.values.append(Value("", 1, self._place(token.start())))
            self._extend(self.entry, token.end())
        self.value_expected = True

    def _take_value(self, token: re.Match[str]) -> int:
        word = token["word"] or token["last"] or ""
        stray_word = self.first_on_line and word and not is_literal(word) and word[0] != "$"
        entry = self.entry
        if entry is None or not token["value"] or (stray_word and (entry.values or entry.broken)):
            if entry is not None and not entry.values:
                entry.broken = True
            return self._reject_line(token.start())
        repeat = token["repeat"] or "1"
        if token["misquoted"]:
            fault = _quoting_fault(token["misquoted"].rstrip())
            self._report(token.start("misquoted"), f"{excerpt(entry.name)}: {fault}")
            entry.broken = True
        elif len(repeat) > 9 or not 1 <= int(repeat) <= LARGEST_REPEAT:
            self._report(
                token.start(),
                f"{excerpt(entry.name)}: the repeat count {excerpt(repeat)} is not between 1 and "
                f"{LARGEST_REPEAT}.",
            )
            entry.broken = True
        else:
            place = self._place(token.start())
            entry.values.append(Value(token["quoted"] or word, int(repeat), place))
        self._extend(entry, token.end())
        self.value_expected = False
        return token.end()

    def _reject_line(self, position: int) -> int:
        rest = _REST_OF_LINE.match(self.text, position)
        assert rest is not None
        start = position - self._place(position).column + 1
        self._report(
            position,
            f"cannot read the line: {excerpt(self.text[start : rest.end()].strip())}. Write "
            "name = value, with text in quotes, and start a comment with !.",
        )
        return rest.end()

    def _extend(self, entry: Entry, end: int) -> None:
        entry.end = end
        entry.inner_comments.extend(self.comments)
        self.comments.clear()

    def _place(self, position: int) -> Place:
        line = bisect.bisect_right(self.line_starts, position)
        column = position - self.line_starts[line - 1] + 1
        return Place(self.source, line if self.numbered else 0, column)

    def _report(self, position: int, message: str) -> None:
        self.namelist.problems.append(f"{self._place(position)}: {message}")


def _quoting_fault(text: str) -> str:
    shown = excerpt(text)
    if any(mark in text for mark in _FALSE_QUOTES):
        return f"{shown} has curly or slanted quotes. Retype them as straight ones: ' or \"."
    if text[0] not in "'\"":
        return f"{shown} lacks its opening quote, or has a stray one."
    if text[0] in text[1:].replace(2 * text[0], ""):
        return (
            f"{shown} goes on after its closing quote. Look for a missing quote or comma; a quote "
            "inside text is written twice."
        )
    if "'" in text and '"' in text:
        return f"{shown} opens with one kind of quote and closes with the other. Use one kind."
    return f"{shown} has no closing quote on its line. Add one."
