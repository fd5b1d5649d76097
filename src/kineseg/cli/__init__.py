"""The `kineseg` command.

What belongs here: a thin module per subcommand, imported only when it is run, and what they share
to read settings and write to the terminal.
"""

import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from kineseg import __version__
from kineseg.errors import KinesegError, suggest

__all__ = ["main"]

_COMMANDS = [
    "demo",
    "info",
    "segment",
    "view",
    "export",
    "effort",
    "stream",
    "library",
    "train",
    "evaluate",
]
_OVERRIDE = re.compile(r"~[A-Za-z_][\w.]*\Z|[+~]{0,2}[A-Za-z_][\w.@]*=", re.ASCII)
_HELP = """\
Cut human motion recordings into meaningful pieces.

usage: kineseg COMMAND [PATH...] [key=value ...] [--config-dir DIR]

  demo                 segment a synthetic take, and write a page that plays it
  info PATH...         show how files are read
  segment PATH...      cut files, or folders of them
  view PATH...         write pages to watch and correct the cuts in
  export PATH...       write a clip for each segment, and an ELAN file
  effort PATH...       rate the Laban Effort of clips, or of an earlier result's segments
  stream               find segmenter.templates=DIR in rows on standard input
  library PATH...      save templates as one file, or join such files
  train                experiment=labeller, bp or effort, on data.root=DIR
  evaluate             score on data.root=DIR; -m segmenter=a,b,c compares;
                       cross_validate=true [folds=N] for methods that learn

settings (Hydra overrides):
  output=DIR               the folder for results
  segmenter=auto           actions; or full (with repetitions and Effort), repetitions,
                           examples (your labels, from a take or two), labeller (trained on many),
                           svd (known patterns), lma (strokes), arma; the papers' own arma_paper,
                           repetitions_paper, svd_paper, lma_paper; pca, kmeans, bp, pca_gmm, haca
  segmenter.count=N        the number of actions, if you know it
  segmenter.detail=X       above 1 cuts finer, below 1 coarser
  segmenter.templates=DIR  for examples and svd: labelled recordings of what to find
  segmenter.checkpoint=F   for labeller and bp: the model.ckpt that train wrote
  same_labels=true         one action has one label in all the files
  fps=N                    the frame rate, where files state none or a wrong one
  layout=NAME              for joints without names: kinect_v1, kinect_v2, azure_kinect,
                           mediapipe, h36m, smpl, coco, openpose; or points, channels
  person=NAME              who to read, in a file of several people
  +landmarks.NAME=JOINT    the joint for a landmark that is not found
  plot=false html=true     the pictures to write; also gif=true
  overwrite=true           redo what an earlier run finished
  device=auto              cpu, cuda, mps...; or trainer=ddp for several

exit status: 0 done, 1 some files failed, 2 wrong command or setting"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Faults in files and settings are printed, not raised.

    Args:
        arguments: The words after `kineseg`; by default, those of this process.

    Returns:
        The exit status: 0 if done, 1 if some files failed, 2 for a wrong command or setting, 130
        if interrupted, and 141 if standard output was closed.
    """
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
            raise KinesegError(f"there is no command {command!r}; {suggest(command, _COMMANDS)}")
        from kineseg.runs.config import user_configs

        folder, rest = _config_dir(rest)
        with user_configs(folder):
            module = import_module(f"kineseg.cli.{command}")
            paths, overrides = _split(rest)
            return int(module.run(paths, overrides))
    except KinesegError as error:
        print(f"kineseg: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or exit would flush it.
        return 141
    except KeyboardInterrupt:
        return 130


def _config_dir(arguments: Sequence[str]) -> tuple[str | None, list[str]]:
    """Take out `--config-dir DIR`, or `--config-dir=DIR`."""
    for index, argument in enumerate(arguments):
        option, equals, folder = argument.partition("=")
        if option in ("--config-dir", "-cd"):
            after = list(arguments[index + 1 :])
            if after and not equals:
                folder = after.pop(0)
            if not folder:
                raise KinesegError("--config-dir needs a folder")
            return folder, [*arguments[:index], *after]
    return None, list(arguments)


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
