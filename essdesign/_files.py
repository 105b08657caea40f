"""Finds the folders that ship with essdesign."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["schemas", "templates", "cases"]) -> Path:
    """The folder at the top of a checkout, or its copy inside an installed wheel."""
    package = Path(__file__).parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
