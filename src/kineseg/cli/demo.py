"""`kineseg demo`"""

from kineseg.cli.invocation import Invocation
from kineseg.cli.segment import segment_files
from kineseg.cli.settings import output_folder
from kineseg.data.synthetic import perform
from kineseg.errors import KinesegError
from kineseg.io import write_bvh


def run(invocation: Invocation) -> int:
    """Write a synthetic take, segment it, and return the exit status."""
    if invocation.paths:
        raise KinesegError("the demo takes no files; for your own, use kineseg segment PATH...")
    config = invocation.config()
    motion = perform(config.script).motion
    assert motion.animation is not None
    path = output_folder(config) / "input" / "demo.bvh"
    write_bvh(path, motion.animation, motion.fps)
    print(f"A synthetic performer did: {', '.join(action for action, _ in config.script)}.")
    print(f"The recording is {path}")
    return segment_files([str(path)], config).status
