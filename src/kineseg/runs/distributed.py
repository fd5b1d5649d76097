"""Share work among devices and nodes, through Lightning's `Trainer.predict`."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

import torch
from lightning import LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.utilities import rank_zero_only
from omegaconf import DictConfig

from kineseg.errors import KinesegError
from kineseg.runs.config import build

Item = TypeVar("Item")
Done = TypeVar("Done")


def is_first_process() -> bool:
    """Whether this is rank 0, the only process that prints and writes summaries."""
    return getattr(rank_zero_only, "rank", 0) == 0


def is_shared(config: DictConfig) -> bool:
    """Whether a `trainer` config may mean several processes."""
    return config.get("devices", "auto") != 1 or config.get("num_nodes", 1) != 1


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Turn Lightning's refusals into our errors, and drop advice that does not apply to us."""
    for name in ("lightning.pytorch", "lightning.pytorch.utilities.rank_zero", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    logging.getLogger("lightning.fabric.utilities.distributed").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        # Our data is in memory or read by our own workers, and reruns share a folder on purpose.
        advice = "does not have many workers|exists and is not empty|log_every_n_steps|LeafSpec"
        warnings.filterwarnings(
            "ignore", f".*({advice}|predict returned None|across ranks is zero)"
        )
        try:
            yield
        except MisconfigurationException as error:
            raise KinesegError(f"trainer: {error}".partition("\n")[0]) from error


def build_trainer(config: DictConfig, **arguments: Any) -> Trainer:
    """Build a `trainer` config with more `arguments`; a refusal is a `KinesegError`."""
    try:
        trainer: Trainer = build(config, **arguments)
    except ValueError as error:
        raise KinesegError(f"trainer: {error}".partition("\n")[0]) from error
    return trainer


def distribute(
    config: DictConfig,
    items: Sequence[Item],
    batches: Callable[[Sequence[Item]], Iterable[Any]],
    process: Callable[[Any, torch.device], Iterable[Done]],
) -> list[Done]:
    """Deal items out to the processes of a `trainer` config, each item to one process.

    Args:
        config: The `trainer` config.
        items: The same in every process.
        batches: Groups one process's share of the items.
        process: Gives the results of one batch, on that process's device.

    Returns:
        In every process, all the results, by rank. A `KinesegError` in one is raised in all.
    """
    work = _Work(items, batches, process)
    with quiet_lightning():
        trainer = build_trainer(
            config,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            use_distributed_sampler=False,
            inference_mode=False,
        )
        trainer.predict(work, return_predictions=False)
    for _, error in work.gathered:
        if error:
            raise error
    return [result for results, _ in work.gathered for result in results]


class _Work(LightningModule):
    """Runs `process` as its prediction step, and gathers every rank's results and error."""

    def __init__(
        self,
        items: Sequence[Any],
        batches: Callable[[Sequence[Any]], Iterable[Any]],
        process: Callable[[Any, torch.device], Iterable[Any]],
    ) -> None:
        super().__init__()
        self.items = items
        self.batches = batches
        self.process = process
        self.done: list[Any] = []
        self.error: KinesegError | None = None
        self.gathered: list[Any] = []

    def predict_dataloader(self) -> Iterable[Any]:
        share = self.items[self.global_rank :: self.trainer.world_size]
        # Lightning refuses a process with no batch at all, so each starts with an empty one.
        return chain([_Batch(None)], self._until_error(self.batches(share)))

    def predict_step(self, batch: "_Batch") -> None:
        try:
            if batch.content is not None and self.error is None:
                self.done += self.process(batch.content, self.device)
        except KinesegError as error:
            # Raised here, it would leave the other processes waiting.
            self.error = error

    def on_predict_end(self) -> None:
        self.gathered = [(self.done, self.error)] * self.trainer.world_size
        if self.trainer.world_size > 1:
            torch.distributed.all_gather_object(self.gathered, (self.done, self.error))

    def _until_error(self, batches: Iterable[Any]) -> Iterator["_Batch"]:
        for batch in batches:
            if self.error:
                return
            yield _Batch(batch)


class _Batch:
    """Opaque, so that Lightning does not look inside for tensors to move."""

    def __init__(self, content: Any) -> None:
        self.content = content
