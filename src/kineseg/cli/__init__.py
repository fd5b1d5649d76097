"""The `kineseg` command.

What belongs here: a thin module per subcommand, imported only when it is run, and what they share
to read settings and write to the terminal.
"""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from kineseg import __version__
from kineseg.cli.commands import COMMANDS, HELP
from kineseg.errors import KinesegError, suggest

__all__ = ["main"]

_HELP_FLAGS = ("-h", "--help")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Faults in files and settings are printed, not raised.

    Args:
        arguments: The words after `kineseg`; by default, those of this process.

    Returns:
        The exit status: 0 if done, 1 if some files failed, 2 for a wrong command or setting, 130
        if interrupted, and 141 if standard output was closed. SIGTERM ends the process, with 143.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file name may not fit the terminal.
    if arguments and arguments[0] == "help":
        arguments = [*arguments[1:], "--help"]
    if not arguments or arguments[0] in _HELP_FLAGS:
        print(HELP)
        return 0
    command, *rest = arguments
    if command == "--version":
        print(f"kineseg {__version__}")
        return 0
    try:
        return _run(command, rest)
    except KinesegError as error:
        print(f"kineseg: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or exit would flush it.
        return 141
    except KeyboardInterrupt:
        return 130


def _run(name: str, arguments: Sequence[str]) -> int:
    if name not in COMMANDS:
        raise KinesegError(f"there is no command {name!r}; {suggest(name, COMMANDS)}")
    # Hydra and the command's own module are imported only now, so that the help is quick.
    from kineseg.cli.invocation import Invocation

    words = [word for word in arguments if word not in _HELP_FLAGS]
    invocation = Invocation.of(COMMANDS[name].config, words)
    if len(words) < len(arguments):
        import_module("kineseg.cli.help").show_help(name, COMMANDS[name], invocation)
        return 0
    if {"--cfg", "--info"} & set(invocation.flags):
        import_module("kineseg.cli.help").show_config(invocation)
        return 0
    with invocation.loader.user.importable():
        return int(import_module(f"kineseg.cli.{name}").run(invocation))
