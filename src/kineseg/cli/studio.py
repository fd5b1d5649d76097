"""`kineseg studio DIR`"""

import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from kineseg.checks import check_boolean
from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import reading_settings
from kineseg.errors import KinesegError, list_some
from kineseg.studio.server import Server
from kineseg.studio.workspace import Workspace


def run(invocation: Invocation) -> int:
    """Serve a folder until interrupted, and return the exit status."""
    if len(invocation.paths) != 1:
        raise KinesegError("name one folder: kineseg studio DIR [port=N] [browser=false]")
    config = invocation.config()
    check_boolean(browser=config.browser)
    if config.output is not None:
        raise KinesegError("the studio has no output: it saves labels beside their recordings")
    workspace = Workspace(Path(invocation.paths[0]).expanduser(), config, reading_settings(config))
    server = Server(workspace, config.port)

    folder = workspace.folder
    if folder.left_out:
        names = list_some([path.as_posix() for path in folder.left_out], 3)
        print(f"Left out, as links to somewhere outside the folder: {names}")
    print(f"The studio is at {server.address}")
    print(f"Every edit is saved at once in {folder.root}. Ctrl+C stops it.", flush=True)
    if config.browser:
        # A browser in the terminal would not return until it was closed.
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
    return 0
