"""Draw each recording's pictures, in this process or in several."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import replace
from functools import cache, cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING

import torch

from kineseg.motion import Motion
from kineseg.segmentation import Segmentation

if TYPE_CHECKING:
    from kineseg.report.plots.timeline import TimelineRenderer

#: A recording's PNG files, by their endings.
Pictures = dict[str, bytes]

_WATCH_SECONDS = 0.5


class PictureRenderer:
    """Makes pictures but writes no file, so that a recording's outputs can go in place together.

    Args:
        workers: How many processes draw; with fewer than two, this one does. They are used only on
            Linux, since one that is not forked would spend seconds importing torch.
    """

    def __init__(self, workers: int = 0) -> None:
        self._workers = workers if workers > 1 and sys.platform == "linux" else 0
        self._pool: ProcessPoolExecutor | None = None

    def draw(self, motion: Motion, result: Segmentation) -> Pictures:
        """Draw a result's timeline and any repetitions, here and now."""
        # matplotlib is slow to import.
        from kineseg.report.plots.repetitions import repetitions_figure
        from kineseg.report.plots.saving import figure_png

        pictures = {".timeline.png": self._timelines.png(motion, result)}
        if result.repetition_sets:
            pictures[".repetitions.png"] = figure_png(repetitions_figure(motion, result))
        return pictures

    def start(self, motion: Motion, result: Segmentation) -> Callable[[], Pictures]:
        """Hand a recording to a worker, and return a function that waits for its pictures.

        With no workers, or if one was killed, that function draws them itself.
        """
        draw_here = partial(self.draw, motion, result)
        if not self._workers:
            return draw_here
        # As bytes, it needs no shared memory. Pictures show no channel values and no evidence.
        shown = (replace(motion.to("cpu"), animation=None), replace(result, evidence={}))
        try:
            future = self._started_pool().submit(_draw_in_worker, pickle.dumps(shown))
        except BrokenExecutor:
            return draw_here

        def wait() -> Pictures:
            try:
                return future.result()
            except BrokenExecutor:
                return draw_here()

        return wait

    def close(self) -> None:
        """End the workers, and drop what they have not begun."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    @cached_property
    def _timelines(self) -> "TimelineRenderer":
        from kineseg.report.plots.timeline import TimelineRenderer

        return TimelineRenderer()

    def _started_pool(self) -> ProcessPoolExecutor:
        if self._pool is None:
            import_module("kineseg.report.plots.timeline")  # Once, and not in each worker.
            context = multiprocessing.get_context("fork")
            self._pool = ProcessPoolExecutor(self._workers, context, _set_up_worker, (os.getpid(),))
        return self._pool


def _set_up_worker(parent: int) -> None:
    # Or each full collection would walk, and so copy, all the objects shared with the parent.
    gc.freeze()
    torch.set_num_threads(1)
    # Ctrl-C is for the parent to answer, and Lightning's handler of SIGTERM is for it alone.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A pool's workers would wait for ever after their parent is killed."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


@cache
def _worker_renderer() -> PictureRenderer:
    return PictureRenderer()


def _draw_in_worker(packed: bytes) -> Pictures:
    return _worker_renderer().draw(*pickle.loads(packed))
