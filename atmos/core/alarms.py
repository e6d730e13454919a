"""Run control: the calendar, the step, and when a run stops and writes restarts."""

import bisect
from dataclasses import dataclass
from datetime import timedelta

import cftime

from atmos.core.clock import Clock, time_stamp
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting, Settings
from atmos.errors import InputError

LONGEST_RUN_YEARS = 100_000
"""Dates are written as yyyymmdd in 32 bits, which ends in the year 214,748."""

# CESM's Gregorian calendar has no switch to the Julian one before 1582; CF's "gregorian" has.
_CF_CALENDARS = {
    "NO_LEAP": "noleap",
    "NOLEAP": "noleap",
    "365_DAY": "noleap",
    "GREGORIAN": "proleptic_gregorian",
    "PROLEPTIC_GREGORIAN": "proleptic_gregorian",
    "360_DAY": "360_day",
}
_SECONDS = {"nsecond": 1, "nminute": 60, "nhour": 3600, "nday": SECONDS_PER_DAY}
_MONTHS = {"nmonth": 1, "nyear": 12}
_UNITS = ("nstep", *_SECONDS, *_MONTHS)
_NEVER = ("never", "none")
_OPTIONS = (*(f"{unit}s" for unit in _UNITS), "date", *_NEVER, *_UNITS)
_NO_DATE = -999
_LAST_DATE = 99991231
_LAST_SECOND = SECONDS_PER_DAY - 1

_GROUP = "seq_timemgr_inparm"
CLOCK_SETTINGS = (
    Setting(
        "calendar",
        _GROUP,
        str,
        "NO_LEAP",
        "Calendar; the Gregorian one is proleptic",
        choices=tuple(_CF_CALENDARS),
    ),
    Setting("dtime", _GROUP, int, 1800, "Model step, which must divide a day", "s", 1, 86400),
    Setting("start_ymd", _GROUP, int, 10101, "Start date, as yyyymmdd", "", 10101, _LAST_DATE),
    Setting("start_tod", _GROUP, int, 0, "Start time of day", "s", 0, _LAST_SECOND),
)
STOP_SETTINGS = (
    Setting("stop_option", _GROUP, str, "ndays", "Unit of stop_n", choices=_OPTIONS),
    Setting("stop_n", _GROUP, int, 5, "Length of each `atmos run` or `atmos restart`", minimum=1),
    Setting(
        "stop_ymd",
        _GROUP,
        int,
        _NO_DATE,
        "Date, as yyyymmdd, that the run never goes past; -999 for none",
        minimum=_NO_DATE,
    ),
    Setting("stop_tod", _GROUP, int, 0, "Time of day on stop_ymd", "s", 0, _LAST_SECOND),
)
RESTART_SETTINGS = (
    Setting(
        "restart_option",
        _GROUP,
        str,
        "",
        "Unit of restart_n; blank for that of stop_n. All but 'never' and 'none' also write a "
        "restart where the run stops",
        choices=("", "end", *_OPTIONS),
    ),
    Setting("restart_n", _GROUP, int, 0, "Interval between restarts; 0 for stop_n", minimum=0),
    Setting(
        "restart_ymd",
        _GROUP,
        int,
        _NO_DATE,
        "Date of the restart, as yyyymmdd, when restart_option is 'date'",
        minimum=_NO_DATE,
    ),
)
RUN_CONTROL_SETTINGS = (*CLOCK_SETTINGS, *STOP_SETTINGS, *RESTART_SETTINGS)


@dataclass(frozen=True)
class Interval:
    """A length of time in seconds or in calendar months; the other is 0."""

    seconds: int = 0
    months: int = 0

    def seconds_from(self, origin: cftime.datetime, times: int = 1) -> int:
        """The length of `times` intervals. A month from the 31st ends on a month's last day."""
        if not self.months:
            return times * self.seconds
        year, month = divmod(origin.year * 12 + origin.month - 1 + times * self.months, 12)
        first = origin.replace(year=year, month=month + 1, day=1)
        day = min(origin.day, first.daysinmonth)
        return _seconds_between(origin, first.replace(day=day))


@dataclass(frozen=True)
class Segment:
    """The steps of one `atmos run` or `atmos restart`: after `first`, through `last` if any."""

    first: int
    last: int | None


class RestartAlarm:
    """Says which steps of a segment end with a restart. Intervals count from its beginning."""

    def __init__(self, settings: Settings, clock: Clock, segment: Segment) -> None:
        option = settings["restart_option"] or settings["stop_option"]
        self.enabled = settings["restart_option"] not in _NEVER
        self._segment = segment
        self._dtime = clock.dtime
        self._origin = time_at(clock, segment.first)
        name = "restart_n" if settings["restart_n"] else "stop_n"
        self._interval = _interval(settings, option, name)
        self._dated_step = None
        if settings["restart_option"] == "date":
            self._dated_step = _step_at(clock, _date(settings, "restart_ymd", "restart_option"))

    def rings(self, step: int) -> bool:
        if not self.enabled:
            return False
        if step in (self._segment.last, self._dated_step):
            return True
        return self._intervals_by(step) > self._intervals_by(step - 1)

    def count_after(self, step: int, last: int) -> int:
        """How many restarts the steps after `step`, through `last`, will write."""
        if not self.enabled:
            return 0
        periodic = self._intervals_by(last - 1) - self._intervals_by(step)
        dated = self._dated_step is not None and step < self._dated_step < last
        return min(periodic + dated + self.rings(last), last - step)

    def _intervals_by(self, step: int) -> int:
        interval = self._interval
        if interval is None:
            return 0
        elapsed = (step - self._segment.first) * self._dtime
        if not interval.months:
            return elapsed // interval.seconds
        candidates = range(1, elapsed // (interval.months * 28 * SECONDS_PER_DAY) + 1)
        return bisect.bisect_right(
            candidates, elapsed, key=lambda times: interval.seconds_from(self._origin, times)
        )


def check_step(settings: Settings) -> None:
    dtime = settings["dtime"]
    if SECONDS_PER_DAY % dtime:
        shorter = next(step for step in range(dtime, 0, -1) if SECONDS_PER_DAY % step == 0)
        longer = next(step for step in range(dtime, 86401) if SECONDS_PER_DAY % step == 0)
        raise InputError(
            f"{settings.cite('dtime')} does not divide a day. Use {shorter} or {longer}."
        )


def calendar_name(settings: Settings) -> str:
    """CF's name for the calendar."""
    return _CF_CALENDARS[settings["calendar"]]


def clock_from_settings(settings: Settings) -> Clock:
    """The clock at step 0."""
    start = _date(settings, "start_ymd") + timedelta(seconds=settings["start_tod"])
    if settings["start_tod"] % settings["dtime"]:
        raise InputError(
            f"{settings.cite('start_tod')} is not a multiple of {settings.cite('dtime')}, so no "
            "step would end at midnight. Change one of them."
        )
    return Clock(start, settings["dtime"])


def next_segment(settings: Settings, clock: Clock) -> Segment:
    """The segment that begins now. It ends at the first step at or after its stop time."""
    stops = []
    if interval := _interval(settings, settings["stop_option"], "stop_n"):
        stops.append(clock.step + _steps_covering(interval.seconds_from(clock.now), clock))
    if settings["stop_option"] == "date" or settings["stop_ymd"] > 0:
        stop = _date(settings, "stop_ymd", "stop_option") + timedelta(seconds=settings["stop_tod"])
        if stop <= clock.now:
            raise InputError(
                f"{settings.cite('stop_ymd')} is not after {time_stamp(clock.now)}, where this run "
                "would begin. Set a later date."
            )
        stops.append(_step_at(clock, stop))
    return Segment(clock.step, min(stops, default=None))


def run_control_warnings(settings: Settings) -> list[str]:
    """Settings that have no effect, or not quite the one that they ask for."""
    warnings = []
    dtime = settings["dtime"]
    restart_option = "restart_option" if settings["restart_option"] else "stop_option"
    for option, count in (("stop_option", "stop_n"), (restart_option, "restart_n")):
        unit = settings[option].removesuffix("s")
        if unit not in _UNITS and settings.is_set(count) and settings[count]:
            warnings.append(f"{settings.cite(count)} has no effect with {settings.cite(option)}.")
        elif settings[count] * _SECONDS.get(unit, 0) % dtime:
            warnings.append(
                f"{settings.cite(count)} {unit[1:]}s is not a whole number of {dtime} s steps, so "
                "the next step is taken."
            )
    if settings["restart_ymd"] > 0 and settings["restart_option"] != "date":
        warnings.append(f"{settings.cite('restart_ymd')} needs restart_option = 'date'.")
    elif 0 < settings["restart_ymd"] <= settings["start_ymd"]:
        warnings.append(f"{settings.cite('restart_ymd')} is not after the start of the run.")
    if settings["stop_tod"] and settings["stop_ymd"] <= 0:
        warnings.append(f"{settings.cite('stop_tod')} has no effect without stop_ymd.")
    return warnings


def time_at(clock: Clock, step: int) -> cftime.datetime:
    return Clock(clock.start, clock.dtime, step).now


def _interval(settings: Settings, option: str, count_name: str) -> Interval | None:
    unit, count = option.removesuffix("s"), settings[count_name]
    if unit not in _UNITS:
        return None
    seconds = settings["dtime"] if unit == "nstep" else _SECONDS.get(unit, 0)
    interval = Interval(count * seconds, count * _MONTHS.get(unit, 0))
    if interval.seconds / (365 * SECONDS_PER_DAY) + interval.months / 12 > LONGEST_RUN_YEARS:
        raise InputError(
            f"{settings.cite(count_name)} {unit[1:]}s is more than {LONGEST_RUN_YEARS:,} years. "
            "Use less, or the option 'never'."
        )
    return interval


def _date(settings: Settings, name: str, option: str = "") -> cftime.datetime:
    number = settings[name]
    if number <= 0:
        raise InputError(f"{settings.cite(option)} needs a date. Set {name}, as yyyymmdd.")
    calendar = calendar_name(settings)
    try:
        return cftime.datetime(
            number // 10000, number // 100 % 100, number % 100, calendar=calendar
        )
    except ValueError:
        raise InputError(
            f"{settings.cite(name)} is not a date of {settings.cite('calendar')}. Write a date "
            "that exists, as yyyymmdd."
        ) from None


def _seconds_between(earlier: cftime.datetime, later: cftime.datetime) -> int:
    return (later - earlier) // timedelta(seconds=1)


def _steps_covering(seconds: int, clock: Clock) -> int:
    return -(-seconds // clock.dtime)


def _step_at(clock: Clock, time: cftime.datetime) -> int:
    return _steps_covering(_seconds_between(clock.start, time), clock)
