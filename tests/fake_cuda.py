"""Lets fake CUDA tensors work in a CPU build of torch."""

import torch
from torch.overrides import TorchFunctionMode

aten = torch.ops.aten


def _get(tensor, key):
    key = list(key) if isinstance(key, tuple) else [key]
    named = sum(each is not None and each is not Ellipsis for each in key)
    axis, indices = 0, []
    for each in key:
        if each is Ellipsis:
            indices += [None] * (tensor.ndim - axis - named)
        elif isinstance(each, int):
            tensor = tensor.select(axis, each)
        elif isinstance(each, torch.Tensor):
            assert each.dtype != torch.bool, "a mask as an index synchronises"
            indices.append(each)
        else:
            tensor = (
                tensor.unsqueeze(axis)
                if each is None
                else aten.slice(tensor, axis, each.start, each.stop, each.step or 1)
            )
            indices.append(None)
        axis, named = len(indices), named - (each is not None and each is not Ellipsis)
    return tensor if all(each is None for each in indices) else aten.index(tensor, indices)


def _set(tensor, key, value):
    (aten.copy_ if isinstance(value, torch.Tensor) else aten.fill_)(_get(tensor, key), value)


class WithoutDeviceGuards(TorchFunctionMode):
    """A few tensor methods switch the CUDA device before they dispatch. These stand-ins only dispatch."""

    def __torch_function__(self, function, types, arguments=(), options=None):
        stand_ins = {
            "__getitem__": _get,
            "__setitem__": _set,
            "contiguous": aten.contiguous,
            "copy_": aten.copy_,
            "__invert__": aten.bitwise_not,
        }
        return stand_ins.get(getattr(function, "__name__", ""), function)(*arguments, **(options or {}))
