"""The only files that the page can read: uploads, the file named at start, and the bundled examples."""

from __future__ import annotations

import os
import re
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from relfit.reading.files.datasets import catalog

_LONGEST = 200  # bytes in a name


def _plain_name(name: str) -> str:
    """As near to the user's name as can be, while it is neither a path, nor a device, nor an option."""
    name = re.sub(r'[:*?"<>|\x00-\x1f]', "_", re.split(r"[/\\]", name)[-1])
    name = name.encode(errors="replace")[-_LONGEST:].decode(errors="ignore").lstrip().rstrip(". ") or "table"
    return f"_{name}" if re.match(r"[-~]|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.I) else name


class Uploads:
    """Each is known by a key. That of an example is its name."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.names = folder, {name: name for name in catalog()}

    def add(self, name: str) -> tuple[str, Path]:
        """The key of a new upload, and where to write it."""
        key = secrets.token_hex(8)
        self.names[key] = _plain_name(name)
        return key, self.folder / key

    def lay_out(self, keys: Mapping[str, str], folder: Path) -> dict[str, str]:
        """Put each option's file in `folder`, and give the name by which a command finds it there."""
        names = {option: self.names[key] for option, key in keys.items()}
        alike = len({name.casefold() for name in names.values()}) < len(names)
        for option, key in keys.items():
            if key not in catalog():
                names[option] = f"{option}/{names[option]}" if alike else names[option]
                (target := folder / names[option]).parent.mkdir(exist_ok=True)
                try:
                    os.link(self.folder / key, target)
                except OSError:  # not every disk has links
                    shutil.copyfile(self.folder / key, target)
        return names
