"""Follow the manual's guides word for word, with the `kineseg` beside this Python.

Each guide starts in a fresh copy of the demo's samples. Its `sh` and `python` blocks are run, and a
block with a `title` is saved as that file. A picture's title names the file that it shows.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

GUIDES = sorted((Path(__file__).parents[1] / "docs" / "guides").glob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "(.+?)"\)')
# With no SLURM, a job is one task on this machine. The studio would wait for a person.
STAND_INS = """
sbatch() { SLURM_JOB_NUM_NODES=1 bash -e "$1"; }
srun() { "$@"; }
kineseg() {
  if [ "$1" != studio ]; then command kineseg "$@"; return; fi
  env kineseg "$@" browser=false > studio.log & studio=$!
  until grep -q http:// studio.log; do kill -0 $studio || return 1; sleep 0.2; done
  kill $studio; wait $studio || true
}
export -f srun kineseg
"""


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, check=True)


def make_samples(folder):
    """Write the samples as the guides' reader does, and return their folder."""
    run(["kineseg", "demo", "samples=true"], folder)
    return Path(folder, "kineseg-demo", "samples")


def follow(guide, folder):
    """Do a guide's steps in a folder. Return each picture in the manual with the file it shows."""
    text = guide.read_text(encoding="utf-8")
    for language, title, content in BLOCK.findall(text):
        if title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(content, encoding="utf-8")
        elif language == "sh":
            print(content, flush=True)
            run(["bash", "-ec", STAND_INS + content], folder)
        elif language == "python":
            run([sys.executable, "-c", content], folder)
    return {guide.parent / shown: folder / made for shown, made in PICTURE.findall(text)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("guides", nargs="*", type=Path, default=GUIDES)
    parser.add_argument("--pictures", action="store_true", help="renew the guides' pictures")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        samples = make_samples(scratch)
        for guide in options.guides:
            folder = shutil.copytree(samples, Path(scratch, guide.stem))
            for shown, made in follow(guide, folder).items():
                if not made.exists():
                    sys.exit(f"{guide.name} shows {made.relative_to(folder)}, but does not make it")
                if options.pictures:
                    shutil.copyfile(made, shown)
