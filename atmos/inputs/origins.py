"""Tells the user's settings from those of the compset."""

from atmos.core.settings import Settings


def set_by_user(settings: Settings, name: str) -> bool:
    """Whether the value came from `user_nl_cam` or from a Python argument."""
    origin = settings.origin(name)
    return origin == "argument" or origin.rpartition(":")[0].endswith("user_nl_cam")
