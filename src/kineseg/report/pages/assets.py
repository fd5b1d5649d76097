"""The files in `report/viewer`, made ready to go inside a page."""

import base64
import json
import re
from collections.abc import Mapping
from importlib import resources
from importlib.resources.abc import Traversable

_FOLDER = resources.files("kineseg.report") / "viewer"
_RELATIVE_IMPORT = re.compile(r'\bfrom "\./([\w-]+\.js)"')


def read_asset(name: str) -> str:
    """Return the text of a file in `report/viewer`."""
    return (_FOLDER / name).read_text(encoding="utf-8")


def import_map(more_folders: Mapping[str, Traversable] | None = None) -> str:
    """Return the JSON of an import map that carries each module, named "viewer/<file name>".

    Browsers do not load modules from file://, so each is embedded in the page as a data: URL.
    `more_folders` of modules are keyed by the prefix to use in place of "viewer".
    """
    imports = {}
    for prefix, folder in {"viewer": _FOLDER, **(more_folders or {})}.items():
        for file in sorted(folder.iterdir(), key=lambda file: file.name):
            if file.name.endswith(".js"):
                imports[f"{prefix}/{file.name}"] = _data_url(prefix, file)
    return json.dumps({"imports": imports}, indent=0)


def _data_url(prefix: str, file: Traversable) -> str:
    # Nothing can be relative to a data: URL, so imports take the names in the map.
    source = _RELATIVE_IMPORT.sub(rf'from "{prefix}/\1"', file.read_text(encoding="utf-8"))
    # Stack traces and debuggers then show the name, not the whole URL.
    source += f"//# sourceURL={prefix}/{file.name}\n"
    encoded = base64.b64encode(source.encode()).decode()
    return f"data:text/javascript;charset=utf-8;base64,{encoded}"
