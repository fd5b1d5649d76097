"""Build Lightning's `Trainer` from a config, and make it behave as a command should."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from subprocess import Popen
from types import FrameType
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.utilities.exceptions import SIGTERMException
from omegaconf import DictConfig, ListConfig, OmegaConf

from kineseg.errors import KinesegError, first_line
from kineseg.runs.config.composing import build
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.ranks import is_shared, warn

#: The exit status after SIGTERM, as a shell gives it.
TERMINATED = 128 + signal.SIGTERM

# The DDP processes that the first Trainer started, which later Trainers reuse.
_other_processes: set[Popen[bytes]] = set()


def trainer_config(config: DictConfig) -> DictConfig:
    """Return a command's `trainer`, on its `device` if that is given.

    Raises:
        KinesegError: The two name different devices.
    """
    trainer = config.trainer.copy()
    if config.get("device", "auto") == "auto":
        return trainer
    device = choose_device(config.device)
    accelerator = trainer.get("accelerator", "auto")
    agrees = accelerator in ("auto", device.type) or (accelerator == "gpu" and device.type != "cpu")
    names_one_gpu = device.type == "cuda" and ":" in str(config.device)
    if not agrees or (names_one_gpu and trainer.get("devices") not in (1, [device.index])):
        raise KinesegError(
            f"device={config.device} and trainer={config.choices.trainer} name different devices: "
            "give one of them"
        )
    OmegaConf.update(trainer, "accelerator", device.type, force_add=True)
    if names_one_gpu:
        trainer.devices = [device.index]
    return trainer


def first_device(trainer: DictConfig) -> torch.device:
    """Return a single-process trainer's device, or the CPU if that device is unavailable."""
    accelerator = trainer.get("accelerator", "auto")
    if accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available():
        devices = trainer.get("devices")
        return torch.device("cuda", devices[0] if isinstance(devices, ListConfig) else 0)
    is_mps = accelerator == "mps" and torch.backends.mps.is_available()
    return torch.device("mps" if is_mps else "cpu")


def check_trainer(config: DictConfig) -> None:
    """Reject a `device` that contradicts `trainer`, and warn if DDP falls back to the CPU."""
    trainer = trainer_config(config)
    wants_gpus = is_shared(trainer) and trainer.get("accelerator", "auto") == "auto"
    if wants_gpus and not (torch.cuda.is_available() or torch.backends.mps.is_available()):
        warn("There is no GPU, so this runs on the CPU; trainer=ddp_cpu asks for that.")


def build_trainer(
    config: DictConfig, callbacks: Sequence[Callback] = (), **arguments: Any
) -> Trainer:
    """Build a `trainer` config with `arguments` in place of its own, or raise a `KinesegError`."""
    _count_slurm_tasks(config)
    arguments["callbacks"] = [_StopOnSigterm(), *callbacks]
    rest = OmegaConf.masked_copy(config, [str(key) for key in config if key not in arguments])
    try:
        trainer: Trainer = build(rest, **arguments)
        # Lightning checks this only as it starts, where its ValueError would look like a bug.
        if cluster := getattr(trainer.strategy.launcher, "cluster_environment", None):
            cluster.validate_settings(trainer.num_devices, trainer.num_nodes)
    except (ValueError, RuntimeError) as error:
        raise KinesegError(f"trainer: {first_line(error)}") from error
    return trainer


@contextmanager
def running_lightning() -> Iterator[None]:
    """Silence Lightning's irrelevant warnings, and convert its errors and exit statuses."""
    for name in ("lightning.pytorch", "lightning.pytorch.utilities.rank_zero", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for name in ("fabric.utilities.distributed", "pytorch.trainer.connectors.signal_connector"):
        logging.getLogger(f"lightning.{name}").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        # Our data is in memory or read by our own workers, and reruns share a folder on purpose.
        advice = "does not have many workers|exists and is not empty|log_every_n_steps|LeafSpec"
        warnings.filterwarnings(
            "ignore", f".*({advice}|predict returned None|across ranks is zero)"
        )
        try:
            yield
        except MisconfigurationException as error:
            raise KinesegError(f"trainer: {first_line(error)}") from error
        except SIGTERMException:
            sys.exit(TERMINATED)
        except SystemExit as error:
            # Lightning turns Ctrl-C into a status of 1.
            if isinstance(error.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


@contextmanager
def as_first_started() -> Iterator[None]:
    """Make DDP relaunch the command unchanged, in the original working directory.

    If Lightning sees a Hydra job, it appends `hydra.*` overrides and does not escape their paths.
    """
    hydra = HydraConfig.instance()
    job = hydra.cfg
    with chdir(hydra.get().runtime.cwd if job else "."):
        hydra.cfg = None
        try:
            yield
        finally:
            hydra.cfg = job


def _count_slurm_tasks(config: DictConfig) -> None:
    """Accept `srun -n N` where it fits the trainer: Lightning knows only tasks per node."""
    tasks = int(os.environ.get("SLURM_NTASKS", "1"))
    is_interactive = os.environ.get("SLURM_JOB_NAME") in ("bash", "interactive")
    if tasks == 1 or is_interactive or "SLURM_NTASKS_PER_NODE" in os.environ:
        return
    nodes = config.get("num_nodes", 1)
    if not is_shared(config) or not isinstance(nodes, int) or tasks % max(nodes, 1):
        raise KinesegError(
            f"SLURM started {tasks} tasks, and the trainer needs one for each of its devices: give "
            "trainer=ddp with trainer.devices and trainer.num_nodes to match, or ask for one task"
        )
    os.environ["SLURM_NTASKS_PER_NODE"] = str(tasks // nodes)


class _StopOnSigterm(Callback):
    """End at once on SIGTERM, with its status. Lightning would go on predicting, or exit with 0."""

    def __init__(self) -> None:
        # Keep a handler that a launcher, such as submitit, has installed.
        self.installs_handler = not callable(signal.getsignal(signal.SIGTERM))

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        def stop(signal_number: int, frame: FrameType | None = None) -> None:
            for process in _other_processes:
                process.send_signal(signal_number)
            sys.exit(TERMINATED)

        _other_processes.update(getattr(trainer.strategy.launcher, "procs", []))
        if trainer.received_sigterm:
            stop(signal.SIGTERM)
        if self.installs_handler and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, stop)

    on_predict_start = on_sanity_check_start = on_train_start
