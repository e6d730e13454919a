"""WACCM-X's switch between its two kinds of upper air."""

from atmos.core.settings import Setting

WACCMX_OPT = Setting(
    "waccmx_opt",
    "phys_ctl_nl",
    str,
    "ionosphere",
    "'neutral' leaves 'dynamo' and 'plasma_temperatures' out of components, and moves O+ only "
    "vertically; so does 'off'",
    choices=("ionosphere", "neutral", "off"),
)
WITH_IONOSPHERE = (WACCMX_OPT.name, "ionosphere")
"""The `only_with` of the schemes that 'neutral' leaves out."""
