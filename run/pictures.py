"""Saves the pictures of docs/validation.md."""

from matplotlib.figure import Figure

from run.cases import CHECKOUT


def save_picture(picture: Figure, name: str) -> None:
    folder = CHECKOUT / "docs" / "pictures"
    folder.mkdir(exist_ok=True)
    picture.savefig(folder / f"{name}.png", dpi=80, metadata={"Software": None})
