"""Share work among devices and nodes, through Lightning's `Trainer.predict`."""

import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cache
from itertools import chain
from typing import Any, TypeVar

import torch
from lightning import LightningModule
from omegaconf import DictConfig, OmegaConf

from kineseg.errors import KinesegError
from kineseg.runs.engine.trainers import (
    as_first_started,
    build_trainer,
    running_lightning,
    trainer_config,
)

Item = TypeVar("Item")
Done = TypeVar("Done")

#: The keys of a `trainer` config that choose devices. The others are only for training.
DEVICE_KEYS = ("_target_", "accelerator", "devices", "num_nodes", "strategy")


def from_first_process(config: DictConfig, value: Item) -> Item:
    """Return rank 0's value in every process of a command's `trainer`."""
    (first,) = distribute(trainer_config(config), [value], list, lambda item, _: [item])
    return first


def distribute(
    config: DictConfig,
    items: Sequence[Item],
    batches: Callable[[Sequence[Item]], Iterable[Any]],
    process: Callable[[Any, torch.device], Iterable[Done]],
) -> list[Done]:
    """Divide items among the processes of a `trainer` config, each item to one process.

    Args:
        config: The `trainer` config, of which only `DEVICE_KEYS` are used.
        items: The same in every process.
        batches: Groups one process's share of the items.
        process: Gives the results of one batch, on that process's device.

    Returns:
        In every process, all the results, by rank. A `KinesegError` in one is raised in all.
    """
    work = _Work(items, batches, process)
    devices = OmegaConf.masked_copy(config, [key for key in DEVICE_KEYS if key in config])
    # Under SLURM, Lightning would load any hpc_ckpt that it found in its root folder.
    with running_lightning(), as_first_started(), tempfile.TemporaryDirectory() as empty:
        trainer = build_trainer(
            devices,
            default_root_dir=empty,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            use_distributed_sampler=False,
            inference_mode=False,
        )
        trainer.predict(work, return_predictions=False)
    for _, error in work.gathered:
        if error:
            raise error
    return [result for results, _ in work.gathered for result in results]


@cache
def _long_timeout_group(world: Any) -> Any:
    """Return a group of all processes that waits for the slowest, and not only for 30 minutes.

    Gloo still notices at once if one of them dies.
    """
    return torch.distributed.new_group(backend="gloo", timeout=timedelta(days=365))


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
        if self.trainer.world_size > 1:
            _long_timeout_group(
                torch.distributed.group.WORLD
            )  # Made now, while all are synchronised.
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
            group = _long_timeout_group(torch.distributed.group.WORLD)
            # Waiting in Python, a process still answers signals.
            barrier = torch.distributed.barrier(group, async_op=True)
            while not barrier.is_completed():
                time.sleep(0.02)
            torch.distributed.all_gather_object(self.gathered, (self.done, self.error), group)

    def _until_error(self, batches: Iterable[Any]) -> Iterator["_Batch"]:
        for batch in batches:
            if self.error:
                return
            yield _Batch(batch)


class _Batch:
    """Opaque, so that Lightning does not look inside for tensors to move."""

    def __init__(self, content: Any) -> None:
        self.content = content
