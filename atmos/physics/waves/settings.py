"""The settings of `gravity_waves`."""

from types import MappingProxyType

from atmos.core.component import Setup
from atmos.core.settings import Setting


def _number(name: str, default: float, text: str, units: str, low: float, high: float) -> Setting:
    return Setting(name, "gw_drag_nl", float, default, text, units, low, high)


SETTINGS = (
    Setting("use_gw_oro", "phys_ctl_nl", bool, True, "Whether mountains launch gravity waves"),
    _number("effgw_oro", 0.125, "Efficiency of orographic gravity waves", "", 0.0, 1.0),
    _number("fcrit2", 1.0, "Square of the Froude number at which waves saturate", "", 0.01, 10.0),
    _number("gw_oro_south_fac", 1.0, "Factor on the orographic source south of 0", "", 0.0, 10.0),
    Setting(
        "gw_lndscl_sgh",
        "gw_drag_nl",
        bool,
        True,
        "Whether mountain waves rise from only the land of a cell, which has all of its variance",
    ),
    Setting("tau_0_ubc", "gw_drag_nl", bool, False, "Whether waves that reach the lid break there"),
    _number("gw_wavelength", 1.0e5, "Horizontal wavelength of gravity waves", "m", 1.0e3, 1.0e7),
    _number("gw_tndmax", 500.0, "Limit of a wave's drag before efficiency", "m/s/day", 1.0, 1.0e5),
    _number("gw_n2min", 1.0e-8, "Least squared buoyancy frequency", "1/s2", 1.0e-12, 1.0e-3),
    _number("gw_dback", 0.05, "Diffusivity that damps gravity waves", "m2/s", 0.0, 1.0e3),
    _number("gw_alpha", 1.0e-6, "Least Newtonian cooling of gravity waves", "1/s", 0.0, 1.0e-3),
    Setting("use_gw_front", "phys_ctl_nl", bool, False, "Whether fronts launch gravity waves"),
    Setting(
        "use_gw_convect_dp",
        "phys_ctl_nl",
        bool,
        False,
        "Whether deep convection launches gravity waves",
    ),
    Setting("pgwv", "gw_drag_nl", int, 32, "Phase speeds on each side of a spectrum", "", 1, 256),
    _number("gw_dc", 2.5, "Spacing of a spectrum's phase speeds", "m/s", 0.1, 50.0),
    _number("gw_prndl", 0.25, "Inverse Prandtl number of mixing by gravity waves", "", 0.0, 4.0),
    _number("effgw_cm", 1.0, "Efficiency of frontal gravity waves", "", 0.0, 1.0),
    _number(
        "taubgnd",
        1.5e-3,
        "Peak stress of one frontal wave; 1e-3 at f45 and coarser unless it is set",
        "Pa",
        0.0,
        0.1,
    ),
    _number(
        "frontgfc",
        1.25e-15,
        "Frontogenesis above which waves rise; unless it is set, 7.5e-16 at f45 and 2e-17 at f10. "
        "If it is negative they rise everywhere",
        "K2/m2/s",
        -1.0,
        1.0e-9,
    ),
    _number("front_gaussian_width", 30.0, "Width of the frontal spectrum", "m/s", 1.0, 200.0),
    _number("gw_front_pressure", 6.0e4, "Level from which frontal waves rise", "Pa", 1.5e4, 9.0e4),
    Setting(
        "gw_polar_taper",
        "gw_drag_nl",
        bool,
        True,
        "Whether the efficiency of frontal waves falls as the cosine of latitude",
    ),
    _number("effgw_beres_dp", 0.1, "Efficiency of convective gravity waves", "", 0.0, 1.0),
    _number("gw_convect_hcf", 20.0, "Heating in convective cells over its mean", "", 1.0, 100.0),
    _number("gw_convect_width", 3.0e3, "Half-width of a convective cell", "m", 500.0, 5.0e4),
    _number("gw_qbo_hdepth_scaling", 1.0, "Factor on the depth of the heating", "", 0.1, 2.0),
)

# The most latitudes of the grids that take each value. WACCM's thresholds are never reached at f10.
_COARSE_DEFAULTS = MappingProxyType(
    {"taubgnd": ((46, 1.0e-3),), "frontgfc": ((24, 2.0e-17), (46, 7.5e-16))}
)


def frontal_values(setup: Setup) -> dict[str, float]:
    """`taubgnd` and `frontgfc` as they are in force. WACCM's defaults depend on the grid."""
    settings = setup.settings
    values = {}
    for name, defaults in _COARSE_DEFAULTS.items():
        fitting = [value for latitudes, value in defaults if setup.grid.pole_to_pole < latitudes]
        values[name] = fitting[0] if fitting and not settings.is_set(name) else settings[name]
    return values
