import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.core import alarms
from atmos.core.clock import time_stamp
from atmos.core.settings import Settings
from atmos.errors import InputError


def begin(step=0, **changes):
    settings = Settings.from_defaults(alarms.RUN_CONTROL_SETTINGS, **changes)
    alarms.check_step(settings)
    clock = alarms.clock_from_settings(settings)
    clock.step = step
    segment = alarms.next_segment(settings, clock)
    return clock, segment, alarms.RestartAlarm(settings, clock, segment)


@pytest.mark.parametrize(
    ("changes", "steps"),
    [
        ({}, 240),
        ({"stop_option": "nsteps"}, 5),
        ({"stop_option": "nseconds", "stop_n": 3601}, 3),
        ({"stop_option": "nminutes", "stop_n": 90}, 3),
        ({"stop_option": "nhour", "dtime": 600}, 30),
        ({"stop_option": "nmonths", "stop_n": 2, "start_ymd": 20000101}, 59 * 48),
        ({"stop_option": "nmonths", "stop_n": 2, "calendar": "360_DAY"}, 60 * 48),
        ({"stop_option": "nmonths", "stop_n": 1, "start_ymd": 10131}, 28 * 48),
        ({"stop_option": "nyears", "stop_n": 4}, 1460 * 48),
        ({"stop_option": "nyears", "stop_n": 4, "calendar": "GREGORIAN"}, 1461 * 48),
        ({"stop_option": "date", "stop_ymd": 10102, "stop_tod": 3600, "start_tod": 1800}, 49),
        ({"stop_ymd": 10103}, 96),
        ({"stop_option": "never"}, None),
    ],
)
def test_length_of_a_run(changes, steps):
    assert begin(**changes)[1].last == steps


@given(st.dates(max_value=datetime.date(9000, 1, 1)), st.integers(1, 100_000))
def test_the_gregorian_calendar_is_pythons(start, days):
    clock, segment, _ = begin(
        calendar="GREGORIAN", start_ymd=int(start.isoformat().replace("-", "")), stop_n=days
    )
    assert clock.start.calendar == "proleptic_gregorian"
    stop = start + datetime.timedelta(days)
    assert time_stamp(alarms.time_at(clock, segment.last)) == f"{stop.isoformat()}-00000"


@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ({}, [5]),
        ({"restart_n": 2}, [2, 4, 5]),
        ({"restart_n": 2, "step": 5}, [7, 9, 10]),
        ({"restart_option": "end", "restart_n": 1}, [5]),
        ({"restart_option": "never"}, []),
        ({"restart_option": "nhours", "restart_n": 36}, [2, 3, 5]),
        ({"restart_option": "date", "restart_ymd": 10104}, [3, 5]),
        (
            {"stop_n": 100, "start_ymd": 10131, "restart_option": "nmonths", "restart_n": 1},
            [28, 59, 89, 100],
        ),
    ],
)
def test_restart_times(changes, days):
    _, segment, alarm = begin(dtime=86400, **changes)
    steps = range(segment.first + 1, segment.last + 1)
    assert [step for step in steps if alarm.rings(step)] == days
    assert alarm.count_after(segment.first, segment.last) == len(days)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dtime": 1700}, "Use 1600 or 1728"),
        ({"start_ymd": 20000229}, "not a date of calendar = 'NO_LEAP'"),
        ({"start_ymd": 19000229, "calendar": "GREGORIAN"}, "not a date"),
        ({"start_ymd": 10131, "calendar": "360_DAY"}, "not a date"),
        ({"start_tod": 100}, "multiple"),
        ({"stop_option": "date"}, "Set stop_ymd"),
        ({"restart_option": "date"}, "Set restart_ymd"),
        ({"stop_ymd": 10102, "step": 48}, "not after 0001-01-02-00000"),
        ({"stop_option": "nyears", "stop_n": 2**31 - 1}, "100,000 years"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        begin(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop_option": "nminutes", "stop_n": 45}, "45 (argument) minutes is not a whole number"),
        ({"stop_option": "never", "stop_n": 3}, "no effect"),
        ({"restart_ymd": 10103}, "needs restart_option"),
        ({"restart_option": "date", "restart_ymd": 10101}, "not after the start"),
    ],
)
def test_warnings(changes, message):
    settings = Settings.from_defaults(alarms.RUN_CONTROL_SETTINGS, **changes)
    (warning,) = alarms.run_control_warnings(settings)
    assert message in warning
