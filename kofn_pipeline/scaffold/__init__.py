"""A new plugin package, from the template beside this file."""

import re
from pathlib import Path

from ..errors import InputError
from ..models.discovery import Registry

_TEMPLATE = Path(__file__).parent / "template"


def create_plugin(name: str, folder: Path | None = None) -> Path:
    if not re.fullmatch(r"[a-z]([a-z0-9_]{0,38}[a-z0-9])?", name):
        raise InputError(
            f"{name!r} cannot name a plugin. Use up to 40 lower-case letters, digits and '_', "
            "as in my_paper."
        )
    if name in Registry() or name == "pipeline":
        raise InputError(
            f"the name {name!r} is already taken by an installed plugin. Choose another."
        )
    folder = folder or Path(name)
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        raise InputError(
            f"{folder} already exists, and is left as it is. Choose another name or --directory."
        ) from None
    for template in _TEMPLATE.rglob("*.in"):
        target = folder / str(template.relative_to(_TEMPLATE).with_suffix("")).replace("NAME", name)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(
            template.read_text(encoding="utf-8").replace("NAME", name), encoding="utf-8"
        )
    return folder
