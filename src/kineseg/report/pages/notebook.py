"""The viewer inside a notebook's cell."""

from dataclasses import dataclass, field
from html import escape


@dataclass(frozen=True)
class NotebookPage:
    """A whole page that a notebook shows in a frame, `height` pixels tall."""

    html: str = field(repr=False)
    height: int

    def _repr_html_(self) -> str:
        # The sandbox keeps the page and the notebook out of each other's scripts and styles.
        return (
            '<div><iframe sandbox="allow-scripts allow-downloads" title="kineseg viewer" '
            f'style="width:100%;height:{self.height:d}px;border:0" '
            f'srcdoc="{escape(self.html)}"></iframe></div>'
        )
