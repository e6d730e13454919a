import codecs
from pathlib import Path

import f90nml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.case.atm_in import atm_in_text
from atmos.case.edit import read_assignments, with_assignment
from atmos.case.namelist import parse_namelist
from atmos.case.resolve import resolve_settings
from atmos.case.text import LARGEST_FILE, read_text_file
from atmos.case.values import Surroundings
from atmos.core.settings import Setting, namelist_text
from atmos.errors import InputError

DECLARED = {
    setting.name: setting
    for setting in (
        Setting("count", "a_nl", int, 5, "", "s", 1, 100),
        Setting("number", "a_nl", float, 0.0, ""),
        Setting("switch", "a_nl", bool, False, ""),
        Setting("word", "b_nl", str, "", ""),
        Setting("option", "b_nl", str, "ndays", "", choices=("ndays", "NO_LEAP")),
        Setting("file", "b_nl", str, "", "", path=True),
        Setting("hours", "c_nl", int, (0, -24, -24, -24), "", size=4),
        Setting("names", "c_nl", str, (), "", size=6),
        Setting("heights", "c_nl", float, (), "", size=6),
    )
}
AROUND = Surroundings(Path("/case"), {"CASE": "it's", "RUNDIR": "/case/run"})


def resolve(*texts, ignore_unknown=False):
    layers = [parse_namelist(text, "nl") for text in texts]
    return resolve_settings(DECLARED, layers, AROUND, ignore_unknown)


def values_set(*texts):
    resolution = resolve(*texts)
    assert resolution.problems == []
    settings = resolution.settings
    return {name: settings[name] for name in settings if settings.is_set(name)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("COUNT\t=\t+07", {"count": 7}),
        ("count\n=\n7", {"count": 7}),
        ("count\u00a0=\u00a07", {"count": 7}),
        ("number = 1.D-4", {"number": 1e-4}),
        ("number = 2400.e-9, switch=T count=2", {"number": 2.4e-6, "switch": True, "count": 2}),
        ("number = -.5", {"number": -0.5}),
        ("switch = .TRUE.", {"switch": True}),
        ("switch = false # off", {"switch": False}),
        ("word = 'it''s ! a = /, &x'", {"word": "it's ! a = /, &x"}),
        ('word = "say ""it\'s"""', {"word": 'say "it\'s"'}),
        ("option = 'no_leap'", {"option": "NO_LEAP"}),
        ("file = 'in/a.nc'", {"file": "/case/in/a.nc"}),
        ("file = '$RUNDIR/${CASE}_$$.nc'", {"file": "/case/run/it's_$.nc"}),
        ("hours = -6", {"hours": (-6, -24, -24, -24)}),
        ("hours(2) = -6", {"hours": (0, -6, -24, -24)}),
        ("hours( 2 : 3 ) = 1 2", {"hours": (0, 1, 2, -24)}),
        ("hours(2:) = 3*1", {"hours": (0, 1, 1, 1)}),
        ("hours(1:4:2) = 7, 8", {"hours": (7, -24, 8, -24)}),
        ("hours(3) = 1, 2", {"hours": (0, -24, 1, 2)}),
        ("hours = , 1,, 2,", {"hours": (0, 1, -24, 2)}),
        ("hours = 2*, 1", {"hours": (0, -24, 1, -24)}),
        ("hours = 1\n , 2", {"hours": (1, 2, -24, -24)}),
        ("hours = 1, 2\nhours = 3", {"hours": (3, -24, -24, -24)}),
        ("hours = 1, 2\nhours(3) = 3", {"hours": (1, 2, 3, -24)}),
        ("names = 'U' ! wind\n! aside\n 'V', 2*\"T\",\n", {"names": ("U", "V", "T", "T")}),
        ("names = 'U'\nnames = ' '", {"names": ()}),
        ("names(3) = 'U'", {"names": ("", "", "U")}),
        ("&a_nl count=2/", {"count": 2}),
        ("&made_up word='a'/\n/\n&open\n count=2\n&end", {"count": 2, "word": "a"}),
        ("$a_nl\n count=2\n$END", {"count": 2}),
        ("count=2\n/ end of the group\nswitch=t", {"count": 2, "switch": True}),
        ("count=2\rswitch=t ! one\r\nnumber=1\x1a", {"count": 2, "switch": True, "number": 1.0}),
    ],
)
def test_reads(text, expected):
    assert values_set(text) == expected


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("word = abc", "2:8", "needs quotes. Write 'abc'"),
        ("file = /data/a.nc", "2:8", "Write '/data/a.nc'"),
        ("file = $RUNDIR/a.nc", "2:8", "needs quotes"),
        ("word = two words", "2:8", "needs quotes"),
        ("names = 'U', V", "2:14", "needs quotes"),
        ("word = \u2018abc\u2019", "2:8", "curly"),
        ("word = 'abc\u201d", "2:8", "curly"),
        ("word = 'abc\"", "2:8", "closes with the other"),
        ("word = 'abc", "2:8", "no closing quote"),
        ("word = abc'", "2:8", "opening quote"),
        ("names = 'U, 'V'", "2:9", "after its closing quote"),
        ("word = 'caf\udce9'", "2:8", "UTF-8"),
        ("word = '$NO_SUCH_THING'", "2:8", "$NO_SUCH_THING"),
        ("count = '7'", "2:9", "Remove them"),
        ("count = 7.5", "2:9", "whole number"),
        ("count = 1_0", "2:9", "whole number"),
        ("count = 101", "2:9", "1 to 100 s"),
        ("count = " + "9" * 5000, "2:9", "too large"),
        ("count = \u22127", "2:9", "minus"),
        ("count = 2000-01-01", "2:9", "20000101"),
        ("count = 2*3", "2:9", "does not multiply"),
        ("count = 6 / 2", "2:13", "cannot read"),
        ("count = 6/2", "2:9", "whole number"),
        ("count =", "2:1", "no value"),
        ("count 7", "2:1", "cannot read"),
        ("count: 7", "2:1", "cannot read"),
        ("count == 7", "2:8", "cannot read"),
        ("count(1) = 7", "2:1", "not a list"),
        ("number = 1,5", "2:10", "decimal point"),
        ("number = NaN", "2:10", "not a number"),
        ("number = 1e999", "2:10", "too large"),
        ("switch = trouble", "2:10", ".true."),
        ("option = 'nday'", "2:10", "'ndays', 'NO_LEAP'"),
        ("hours = 5*1", "2:1", "at most 4"),
        ("hours = 1000000000*0", "2:9", "repeat count"),
        ("hours(0) = 1", "2:1", "1 to 4"),
        ("hours(1:2) = 1, 2, 3", "2:1", "at most 2"),
        ("heights(2) = 1", "2:1", "heights(1) has no value"),
        ("cuont = 1", "2:1", "Did you mean count?"),
        ("rest_n = 1", "2:1", "restart_n"),
    ],
)
def test_one_mistake_gives_one_message_and_loses_no_neighbour(text, place, advice):
    resolution = resolve(f"switch = T\n{text}\nnumber = 3")
    assert resolution.problems[0].startswith(f"nl:{place}: ")
    assert advice in resolution.problems[0]
    assert len(resolution.problems) == 1
    assert (resolution.settings["switch"], resolution.settings["number"]) == (True, 3.0)


def test_later_layers_win_and_are_cited():
    resolution = resolve("hours = 1, 2\ncount = 9", "\n\nhours = , 5")
    assert resolution.settings.cite("hours") == "hours = 1, 5, -24, -24 (nl:3)"
    assert resolution.settings["count"] == 9
    assert resolution.warnings == []


def test_what_is_dropped_or_read_unlike_cam_draws_a_warning():
    resolution = resolve("count = 1\ncount = 2\n&g switch = T\nother = 1", ignore_unknown=True)
    assert resolution.problems == []
    assert sorted(warning.split(" ")[1] for warning in resolution.warnings) == [
        "count",
        "other",
        "switch",
    ]


def test_an_ignored_name_does_not_swallow_a_mistyped_line():
    assert "count 7" in resolve("other = 1\ncount 7", ignore_unknown=True).problems[0]


def test_endless_entries_and_endless_errors_are_cut_short():
    assert "at most 5000 entries" in resolve("names = 6*'U'\n" * 50_000).problems[0]
    assert "Is this a namelist?" in resolve("Dear reader,\n" * 50_000).problems[-1]


def test_environment_variables_expand(monkeypatch):
    monkeypatch.setenv("DIN_LOC_ROOT", "/inputs")
    monkeypatch.setenv("N", "9")
    assert values_set("file = '$DIN_LOC_ROOT/a'\ncount = $ENV{N}") == {
        "file": "/inputs/a",
        "count": 9,
    }


SAMPLE = "! Météo\r\nword = 'a'\r\ncount = 2\r\n"


@pytest.mark.parametrize(
    "content",
    [
        *(SAMPLE.encode(name) for name in ("utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-32")),
        SAMPLE.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
    ],
)
def test_encodings_are_read_and_written_back(tmp_path, content):
    (tmp_path / "nl").write_bytes(content)
    file = read_text_file(tmp_path / "nl")
    assert values_set(file.text) == {"word": "a", "count": 2}
    assert file.encoded() == content


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"CDF\x02\0\0\0\0", "not a text file"), (b" " * (LARGEST_FILE + 1), "larger")],
    ids=["binary", "huge"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "nl").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text_file(tmp_path / "nl")


TEXT = st.text("abU :/!&=,'\"*(\\", min_size=1, max_size=12).map(str.strip).filter(bool)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)
VALUES = st.fixed_dictionaries(
    {
        "count": st.integers(1, 100),
        "number": FLOATS,
        "switch": st.booleans(),
        "word": TEXT,
        "hours": st.tuples(*[st.integers(-999, 999)] * 4),
        "names": st.lists(TEXT, min_size=1, max_size=6).map(tuple),
        "heights": st.lists(FLOATS, min_size=1, max_size=6).map(tuple),
    }
)


@given(VALUES)
def test_atm_in_is_read_back_alike_by_us_and_by_f90nml(values):
    text = atm_in_text([DECLARED[name] for name in values], values)
    assert values_set(text) == values
    theirs = {name: value for group in f90nml.reads(text).values() for name, value in group.items()}
    for name, value in values.items():
        if isinstance(value, tuple):
            value = list(value) if len(value) > 1 else value[0]
        assert theirs[name] == value


@given(st.lists(st.sampled_from([*"'\"=,/&$*!()\n 1a.\u2019", "names", "count=", "2*"])))
def test_any_text_leaves_the_next_line_readable(pieces):
    resolution = resolve("".join(pieces) + "\n\nnumber = 3\n")
    assert resolution.settings["number"] == 3


def edited(text, *arguments):
    for assignment in read_assignments(arguments, DECLARED):
        text = with_assignment(text, assignment)
    return text


@pytest.mark.parametrize(
    ("before", "argument", "after"),
    [
        ("! top\n COUNT = 1  ! why\n", "count=2", "! top\n count = 2  ! why\n"),
        ("! count = 1\r\nswitch=T", "count=2", "! count = 1\r\nswitch=T\r\ncount = 2\r\n"),
        ("&g count=1,switch=T/", "count=2", "&g count = 2 switch=T/"),
        ("names='U', ! a\n 'V' ! b\n", "names=T,PS:I", "names = 'T', 'PS:I' ! a\n ! b\n"),
        ("hours=1\nhours(2)=3\ncount=1\n", "hours=4", "hours = 4\ncount=1\n"),
        ("hours=1,2\n", "hours(2)=3", "hours=1,2\nhours(2) = 3\n"),
        ("hours(2)=1\n", "hours(2)=3", "hours(2) = 3\n"),
        ("hours(2)=1,2\n", "hours(2)=3", "hours(2)=1,2\nhours(2) = 3\n"),
        ("word='open ! note\n", "word=it's a, b", "word = 'it''s a, b' ! note\n"),
        ("", "word=123", "word = '123'\n"),
        ("", "names=", "names = ''\n"),
        ("", "names='U','V'", "names = 'U','V'\n"),
        ("", "names=2*U V", "names = 2*'U', 'V'\n"),
    ],
)
def test_editing(before, argument, after):
    assert edited(before, argument) == after


@pytest.mark.parametrize("argument", ["count", "=1", "count=1 switch=T", "word=a\nb"])
def test_an_argument_is_one_assignment(argument):
    with pytest.raises(InputError, match="NAME=VALUE"):
        edited("", argument)


@given(VALUES, VALUES, st.sets(st.sampled_from(["count", "word", "hours", "names", "heights"])))
def test_editing_changes_only_what_it_names(old, new, names):
    lines = (f"{name} = {namelist_text(value)} ! about {name}" for name, value in old.items())
    text = "&a_nl\n" + "\n".join(lines) + "\n/\n"
    text = edited(text, *(f"{name}={namelist_text(new[name])}" for name in sorted(names)))
    assert values_set(text) == old | {name: new[name] for name in names}
    assert all(f"! about {name}" in text for name in old)
    assert set(f90nml.reads(text)["a_nl"]) == set(old)
