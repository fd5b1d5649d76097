"""A stand-in for an accelerator, which computes on the CPU but is as strict as CUDA about devices.

It shows where tensors live and how much is launched. It says nothing of a GPU's speed or rounding.
Importing it makes it torch's accelerator for good, so only a process of its own should do that.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils import _python_dispatch as dispatch
from torch.utils import backend_registration

backend_registration._setup_privateuseone_for_python_backend(rename="standin")
DEVICE = torch.device("standin:0")

_aten = torch.ops.aten
_TRANSFERS = {_aten._to_copy, _aten.copy_}
_INDEXED_WRITES = {_aten.index_put, _aten.index_put_, _aten._index_put_impl_}
# Besides pointwise operators, these take a host tensor with no dimensions as a number.
_TAKE_NUMBERS = {_aten.fill_, _aten.index_fill, _aten.masked_fill_, _aten.masked_fill, _aten.where}
# The host must wait for these: to read a value, to size the result, or to check for failure.
_WAITING = {
    _aten._linalg_check_errors,
    _aten._linalg_eigh,
    _aten._linalg_svd,
    _aten._local_scalar_dense,
    _aten._unique2,
    _aten.bincount,
    _aten.equal,
    _aten.is_nonzero,
    _aten.masked_select,
    _aten.nonzero,
    _aten.unique_consecutive,
    _aten.unique_dim,
}
# Besides views, these start no kernel.
_BOOKKEEPING = {
    _aten._local_scalar_dense,
    _aten._unsafe_view,
    _aten.empty,
    _aten.empty_like,
    _aten.empty_strided,
    _aten.new_empty,
    _aten.new_empty_strided,
}


@dataclass
class Counts:
    """The operators and transfers that were launched, and the times that the host had to wait."""

    launches: int = 0
    syncs: int = 0


class DeviceTensor(Tensor):
    """A tensor on `DEVICE`, whose values are those of the CPU tensor `backing`."""

    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, backing: Tensor):
        layout = {"strides": backing.stride(), "storage_offset": backing.storage_offset()}
        return cls._make_wrapper_subclass(
            cls, backing.size(), dtype=backing.dtype, device=DEVICE, **layout
        )

    def __init__(self, backing: Tensor):
        self.backing = backing

    @classmethod
    def __torch_dispatch__(cls, operator, types, args=(), kwargs=None):
        return _execute(operator, args, kwargs or {}, Counts())

    # With these two, `Module.to` swaps whole parameters, and so keeps their `backing`.
    def __tensor_flatten__(self):
        return ["backing"], None

    @staticmethod
    def __tensor_unflatten__(tensors, *_):
        return DeviceTensor(tensors["backing"])

    def __repr__(self):
        return f"{self.backing} on {DEVICE}"


@contextmanager
def running() -> Iterator[Counts]:
    """Make `DEVICE` usable, and count the work that it is given."""
    counts = Counts()
    with _PythonValues(), _Operators(counts):
        yield counts


class _Operators(dispatch.TorchDispatchMode):
    """Sees every operator, including those that make a tensor from nothing."""

    def __init__(self, counts: Counts):
        super().__init__()
        self.counts = counts

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        return _execute(operator, args, kwargs or {}, self.counts)


class _PythonValues(TorchFunctionMode):
    """Sends conversions to and from Python values by way of the host: they bypass operators."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        options = dict(kwargs or {})
        if function in (torch.tensor, torch.as_tensor) and _names_device(options.get("device")):
            return function(*args, **options | {"device": "cpu"}).to(DEVICE)
        if not args or not _is_on_device(args[0]):
            return function(*args, **options)

        tensor, *others = args
        if function is Tensor.tolist or (function is Tensor.numpy and options.get("force")):
            return function(tensor.detach().cpu())
        if function is Tensor.numpy:
            raise TypeError(f"a tensor on {DEVICE} must be copied to the host for NumPy")
        if function is Tensor.new_tensor:
            options = {"dtype": tensor.dtype, "device": DEVICE} | options
            device = options.pop("device")
            return torch.tensor(*others, **options).to(device)
        if function in (Tensor.conj, torch.conj):
            return tensor.conj_physical()
        if function in (Tensor.__getitem__, Tensor.__setitem__):
            others[0] = _index_without_lists(others[0])
        if function is Tensor.__setitem__ and not torch.is_tensor(others[1]):
            others[1] = torch.tensor(others[1], dtype=tensor.dtype)
        return function(tensor, *others, **options)


def _index_without_lists(index):
    if isinstance(index, tuple):
        return tuple(_index_without_lists(part) for part in index)
    if isinstance(index, list | range):
        return torch.tensor(index) if index else torch.zeros(0, dtype=torch.long)
    return index


def _is_on_device(value) -> bool:
    return isinstance(value, DeviceTensor)


def _names_device(device) -> bool:
    return device is not None and torch.device(device).type == DEVICE.type


def _backing(tensor: Tensor) -> Tensor:
    return tensor.backing if _is_on_device(tensor) else tensor


def _tensors_in(values) -> Iterator[Tensor]:
    for value in values:
        if isinstance(value, list | tuple):
            yield from _tensors_in(value)
        elif isinstance(value, Tensor):
            yield value


def _mapped(function, value):
    """Apply a function to the tensors in a value. torch's own tree functions are much slower."""
    if isinstance(value, list | tuple):
        return type(value)([_mapped(function, item) for item in value])
    return function(value) if isinstance(value, Tensor) else value


def _execute(operator, args, kwargs, counts: Counts):
    """Check and count one operator, and run it on the backing tensors."""
    inputs = list(_tensors_in([*args, *kwargs.values()]))
    reads_device = any(map(_is_on_device, inputs))
    writes_device = _names_device(kwargs["device"]) if kwargs.get("device") else reads_device
    if not (reads_device or writes_device):
        return operator(*args, **kwargs)

    _check_devices(operator, args, kwargs, inputs)
    counts.launches += not (operator.is_view or operator.overloadpacket in _BOOKKEEPING)
    counts.syncs += _makes_host_wait(operator, args, kwargs, writes_device)

    host_args = _mapped(_backing, args)
    host_kwargs = {name: _mapped(_backing, value) for name, value in kwargs.items()}
    if kwargs.get("device"):
        host_kwargs["device"] = torch.device("cpu")
    outputs = operator(*host_args, **host_kwargs)
    if operator.overloadpacket is _aten.copy_:
        return args[0]
    if not writes_device:
        return outputs
    outputs = _mapped(DeviceTensor, outputs)
    if operator.is_view or operator._schema.is_mutable:
        return dispatch.return_and_correct_aliasing(operator, args, kwargs, outputs)
    return outputs


def _check_devices(operator, args, kwargs, inputs: list[Tensor]) -> None:
    """Raise where CUDA would refuse a mix of host and device arguments."""
    family = operator.overloadpacket
    generator = kwargs.get("generator")
    if generator is not None and not _names_device(generator.device):
        raise RuntimeError(f"{operator} on {DEVICE} was given a generator on {generator.device}")
    if family in _TRANSFERS or family is _aten._has_compatible_shallow_copy_type:
        return
    on_host = [tensor for tensor in inputs if not _is_on_device(tensor)]
    if len(on_host) in (0, len(inputs)):
        return

    if family is _aten.index:
        is_allowed = _is_on_device(args[0])
    elif family in _INDEXED_WRITES:
        is_allowed = _is_on_device(args[0]) and (_is_on_device(args[2]) or args[2].ndim == 0)
    else:
        takes_numbers = torch.Tag.pointwise in operator.tags or family in _TAKE_NUMBERS
        written = kwargs.get("out", args[0])
        writes_host = operator._schema.is_mutable and not _is_on_device(written)
        is_allowed = takes_numbers and not writes_host and not any(t.ndim for t in on_host)
    if not is_allowed:
        raise RuntimeError(f"{operator} mixes tensors on the CPU and on {DEVICE}")


def _makes_host_wait(operator, args, kwargs, writes_device: bool) -> bool:
    family = operator.overloadpacket
    if family is _aten.copy_:
        return not _is_on_device(args[0])
    if family is _aten._to_copy:
        return not writes_device
    if family is _aten.index or family in _INDEXED_WRITES:
        return any(_is_on_device(index) and index.dtype == torch.bool for index in args[1])
    if operator is _aten.repeat_interleave.Tensor:
        return kwargs.get("output_size") is None
    return family in _WAITING
