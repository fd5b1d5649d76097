"""The commands, each a module of this package, and the help that lists them."""

from typing import NamedTuple


class Command(NamedTuple):
    """What is known of a command before its module is imported.

    Attributes:
        paths: How its usage shows the paths that it takes.
        config: The name of its built-in config.
        is_hydra_job: Whether it saves its config, sweeps, and obeys `hydra.*`.
    """

    summary: str
    paths: str
    config: str
    is_hydra_job: bool = False


COMMANDS = {
    "demo": Command("cut a synthetic take, then find its names in another", "", "demo"),
    "info": Command("show how files are read", "PATH...", "reading"),
    "segment": Command("cut files, or folders of them", "PATH...", "segment", True),
    "view": Command("write pages to watch and correct the cuts in", "PATH...", "view", True),
    "studio": Command("watch, correct and spread labels in a browser", "DIR", "studio"),
    "export": Command("write a clip for each segment, and an ELAN file", "PATH...", "export", True),
    "effort": Command(
        "rate the Laban Effort of clips, or of an earlier result's segments", "PATH...", "effort"
    ),
    "stream": Command("find segmenter.templates=DIR in rows on standard input", "", "stream"),
    "library": Command("save templates as one file, or join such files", "PATH...", "reading"),
    "train": Command("train experiment=labeller, bp or effort on data.root=DIR", "", "train", True),
    "evaluate": Command("score a segmenter on the labelled data.root=DIR", "", "evaluate", True),
}

_LISTED = "\n".join(f"  {f'{name} {c.paths}':<21}{c.summary}" for name, c in COMMANDS.items())
HELP = f"""\
Cut human motion recordings into meaningful pieces.

usage: kineseg COMMAND [PATH...] [key=value ...]
       kineseg COMMAND --help      all of that command's settings

{_LISTED}

common settings (Hydra overrides):
  output=DIR               the folder for results
  segmenter=auto           actions; or full (with repetitions and Effort), repetitions,
                           moves (one-off movements), discover (the actions that files share),
                           examples (your labels, from a take or two), labeller (trained on many),
                           svd (known patterns), lma (strokes), arma; the papers' own arma_paper,
                           repetitions_paper, svd_paper, lma_paper; pca, kmeans, bp, pca_gmm, haca
  segmenter.duration=S     the typical length of a segment in seconds, if you know it
  segmenter.count=N        the number of actions, if you know it
  segmenter.kinds=N        for discover: the number of different actions, if you know it
  segmenter.detail=X       above 1 cuts finer, below 1 coarser
  segmenter.templates=DIR  for examples and svd: labelled recordings of what to find
  segmenter.checkpoint=F   for labeller and bp: the model.ckpt that train wrote
  same_labels=true         one action has one label in all the files
  default_fps=N            the frame rate of files that state none; fps=N replaces every rate
  layout=NAME              for joints without names: kinect_v1, kinect_v2, azure_kinect,
                           mediapipe, h36m, smpl, coco, openpose, hand; or points, channels
  person=NAME              who to read, in a file of several people
  +landmarks.NAME=JOINT    the joint for a landmark that is not found
  plot=false html=true     the pictures to write; also gif=true
  overwrite=true           redo what an earlier run finished
  device=auto              cpu, cuda, mps...; or trainer=ddp for several
  -m segmenter=a,b,c       run each, and compare them

exit status: 0 done, 1 some files failed, 2 wrong command or setting"""
