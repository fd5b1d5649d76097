"""The files in `report/viewer`, made ready to go inside a page."""

import base64
import json
import re
from importlib import resources

_FOLDER = resources.files("kineseg.report") / "viewer"
_RELATIVE_IMPORT = re.compile(r'\bfrom "\./([\w-]+\.js)"')


def read_asset(name: str) -> str:
    """Return the text of a file in `report/viewer`."""
    return (_FOLDER / name).read_text(encoding="utf-8")


def import_map() -> str:
    """Return the JSON of an import map that carries each module, named "viewer/<file name>".

    Browsers do not load modules from file://, so each travels in the page as a data: URL.
    """
    names = sorted(file.name for file in _FOLDER.iterdir() if file.name.endswith(".js"))
    imports = {f"viewer/{name}": _data_url(name) for name in names}
    return json.dumps({"imports": imports}, indent=0)


def _data_url(name: str) -> str:
    # Nothing can be relative to a data: URL, so imports take the names in the map.
    source = _RELATIVE_IMPORT.sub(r'from "viewer/\1"', read_asset(name))
    # Stack traces and debuggers then show the name, not the whole URL.
    source += f"//# sourceURL=viewer/{name}\n"
    encoded = base64.b64encode(source.encode()).decode()
    return f"data:text/javascript;charset=utf-8;base64,{encoded}"
