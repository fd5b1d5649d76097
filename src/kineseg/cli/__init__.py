"""The `kineseg` command. Each subcommand is a module, imported only when it is run."""

import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from kineseg import __version__
from kineseg.errors import KinesegError

__all__ = ["main"]

_COMMANDS = ("demo", "info", "segment", "effort", "stream", "library", "train", "evaluate")
_OVERRIDE = re.compile(r"~[A-Za-z_][\w.]*\Z|[+~]{0,2}[A-Za-z_][\w.@]*=", re.ASCII)
_HELP = """\
Cut human motion recordings into meaningful pieces.

usage: kineseg demo [key=value ...]                segment a synthetic take
       kineseg segment PATH... [key=value ...]     segment files or folders
       kineseg info PATH...                        show how each file is read
       kineseg effort PATH... [result=DIR]         rate the Laban Effort of clips, or of segments
       kineseg stream segmenter.templates=DIR      find known patterns in rows on standard input
       kineseg library PATH... output=DIR          save templates as one file, or join such files
       kineseg train experiment=bp data.root=DIR   train on recordings with .labels.csv,
       kineseg train experiment=effort ...         or with an efforts.csv
       kineseg evaluate data.root=DIR              score; -m segmenter=a,b,c compares

settings (Hydra overrides):
  output=DIR                  the folder for results
  segmenter=auto              actions; or full (with repetitions and Effort), repetitions,
                              svd (known patterns), lma (strokes), arma; and the papers' own:
                              arma_paper, repetitions_paper, svd_paper, lma_paper, pca, kmeans,
                              bp, pca_gmm, haca
  segmenter.count=N           the number of segments, if you know it
  segmenter.min_duration=S    the shortest segment, in seconds
  segmenter.detail=X          above 1 cuts finer, below 1 coarser
  segmenter.templates=DIR     for svd: labelled examples of what to find
  fps=N                       the frame rate, in place of the files' own
  layout=NAME                 for joints without names: kinect_v1, kinect_v2, azure_kinect,
                              mediapipe, h36m, smpl, coco, openpose; or points, channels
  person=NAME                 who to read, in a file of several people
  skeleton=FILE               the .asf file for .amc files, if it is not beside them
  +landmarks.NAME=JOINT       the joint for a landmark that is not found
  plot=false                  draw no timeline PNG
  device=auto                 cpu, cuda, mps...

exit status: 0 done, 1 some files failed, 2 wrong command or setting"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file name may not fit the terminal.
    if not arguments or {"-h", "--help"} & set(arguments) or arguments[0] == "help":
        print(_HELP)
        return 0
    command, *rest = arguments
    if command == "--version":
        print(f"kineseg {__version__}")
        return 0
    try:
        if command not in _COMMANDS:
            raise KinesegError(
                f"there is no command {command!r}; choose from {', '.join(_COMMANDS)}"
            )
        return int(import_module(f"kineseg.cli.{command}").run(*_split(rest)))
    except KinesegError as error:
        print(f"kineseg: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or exit would flush it.
        return 141
    except KeyboardInterrupt:
        return 130


def _split(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the paths and the overrides. What exists on disk is a path, even with an "=" in it."""
    paths: list[str] = []
    overrides: list[str] = []
    for argument in arguments:
        if os.path.lexists(argument):
            paths.append(argument)
        elif argument.startswith("--") and argument != "--multirun":
            raise KinesegError(f"there is no option {argument}; settings are written key=value")
        else:
            (overrides if _OVERRIDE.match(argument) else paths).append(argument)
    return paths, overrides
