"""Applies `NAME=VALUE` arguments to the text of a namelist, keeping its comments and layout."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from atmos.case.namelist import NAME, QUOTES, Entry, Namelist, is_literal, parse_namelist
from atmos.case.resolve import replaces_all
from atmos.case.text import LINE_END, excerpt
from atmos.core.settings import Setting, namelist_text
from atmos.errors import InputError

COMMAND_LINE = "command line"

_ARGUMENT = re.compile(rf"\s*{NAME}\s*=(?P<value>[^\r\n]*)")


class Assignment(NamedTuple):
    """One line of namelist, and what it parses to."""

    line: str
    namelist: Namelist


def read_assignments(arguments: Sequence[str], declared: Mapping[str, Setting]) -> list[Assignment]:
    """Turn arguments into namelist lines, adding the quotes that a shell takes off."""
    assignments = []
    problems = []
    for argument in arguments:
        found = _ARGUMENT.fullmatch(argument)
        if found:
            name = found["name"].lower()
            target = name if found["index"] is None else f"{name}({found['index']})"
            line = f"{target} = {_quoted(found['value'].strip(), declared.get(name))}"
            namelist = parse_namelist(line, COMMAND_LINE, numbered=False)
        if found and len(namelist.entries) == 1:
            assignments.append(Assignment(line, namelist))
        else:
            problems.append(
                f"{COMMAND_LINE}: {excerpt(argument)} is not one NAME=VALUE. Give each setting as "
                "one argument, without blanks around = or after commas."
            )
    if problems:
        raise InputError(*problems)
    return assignments


def with_assignment(text: str, assignment: Assignment) -> str:
    """Put the assignment where its setting is, dropping what it overrides; else at the end."""
    found = LINE_END.search(text)
    newline = found[0] if found else "\n"
    (new,) = assignment.namelist.entries
    same_name = [entry for entry in parse_namelist(text, "").entries if entry.name == new.name]
    if replaces_all(new):
        overridden = same_name
    else:
        overridden = [entry for entry in same_name[-1:] if _targets(entry) == _targets(new)]
    if not overridden:
        gap = newline if text and text[-1] not in "\r\n" else ""
        return text + gap + assignment.line + newline
    for entry in reversed(overridden):
        line = assignment.line[: new.end] if entry is overridden[-1] else ""
        text = _replace(text, entry, line, newline)
    return text


def _quoted(value: str, setting: Setting | None) -> str:
    if value.lstrip("0123456789*").startswith(tuple(QUOTES)):
        return value
    if setting is not None and setting.kind is not str:
        return value
    if setting is not None and setting.size is None:
        return namelist_text(value)
    if not value:
        return "''"
    # A list of text, or a setting whose type we do not know.
    separator = "," if setting is None or setting.path else r"\s*,\s*|\s+"
    elements = []
    for word in re.split(separator, value):
        repeat, text = re.findall(r"^([0-9]+\*)?(.*)", word.strip())[0]
        as_it_is = not text or text[0] in QUOTES or (setting is None and is_literal(text))
        elements.append(repeat + (text if as_it_is else namelist_text(text)))
    return ", ".join(elements)


def _targets(entry: Entry) -> tuple[str | None, list[tuple[bool, int]]]:
    return entry.index, [(bool(value.text), value.repeat) for value in entry.values]


def _replace(text: str, entry: Entry, line: str, newline: str) -> str:
    before, after = text[: entry.start], text[entry.end :]
    indent = before[entry.start - entry.place.column + 1 :]
    rest = re.match(rf"[ \t]*(?:{LINE_END.pattern}|\Z)", after)
    if entry.inner_comments:
        line = f"{line} {newline.join(entry.inner_comments)}".lstrip() + ("" if rest else newline)
    elif not line and rest and not indent.strip():
        return before.removesuffix(indent) + after[rest.end() :]
    elif after[:1] not in " \t\r\n":
        line += " "
    return before + line + after
