"""Tells the user's settings from those of the compset."""

from atmos.core.settings import Settings


def set_by_user(settings: Settings, name: str) -> bool:
    """Whether the value came from `user_nl_cam`, the command line or a Python argument."""
    source = settings.origin(name).rstrip(":0123456789")
    return source.endswith("user_nl_cam") or source in ("command line", "argument")
