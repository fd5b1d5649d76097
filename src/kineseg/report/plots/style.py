"""The matplotlib settings that all figures share."""

from typing import Any

#: For `rc_context`. Labels and file names may hold a "$", which must not be read as mathtext.
STYLE: Any = {"text.parse_math": False, "font.size": 9}
