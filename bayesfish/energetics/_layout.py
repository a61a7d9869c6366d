"""From labelled inputs to the plain arrays of the kernel, a block of draws at a time, and back."""

import math
from collections.abc import Hashable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.draws._pairing import SAMPLE
from bayesfish.energetics import _series

_BLOCK = 2_000_000  # values in a block's largest array, which bounds the memory a thread uses
_OF_PREY = ("diet", "prey_energy_j_g", "prey_weight_g", "indigestible")


class Layout:
    """Paired inputs. Every dimension but chain, draw, day and prey makes cohorts."""

    def __init__(self, inputs: Mapping[str, xr.DataArray], days: np.ndarray) -> None:
        self.inputs, self.days = dict(inputs), days
        self.sizes: dict[Hashable, int] = {}
        self.labels: dict[Hashable, Any] = {}
        sample = {}
        for array in inputs.values():
            for dim, size in array.sizes.items():
                if dim in SAMPLE:
                    sample[dim] = size
                elif dim not in {"day", "prey"}:
                    self.sizes[dim] = size
                    if dim in array.indexes:
                        self.labels[dim] = array.indexes[dim]
        self.sample = {dim: sample[dim] for dim in SAMPLE if dim in sample}
        self.n_draws, self.n_cohorts = math.prod(sample.values()), math.prod(self.sizes.values())
        self._plain = {name: self._unlabelled(array) for name, array in inputs.items()}
        changes = self._changes()
        self.spell, self._spell_starts = changes.cumsum() - 1, days[changes]

    def _changes(self) -> np.ndarray:
        """The days that begin a spell, in which the diet and all about its prey stay the same."""
        changes = np.arange(len(self.days)) == 0
        for name in _OF_PREY:
            if name in self.inputs and "day" in self.inputs[name].dims:
                values, rows = (
                    np.moveaxis(self._plain[name], -3, 0),
                    self.inputs[name]["day"].values,
                )
                moved = np.cumsum([0.0, *((a != b).any() for a, b in pairwise(values))])
                changes[1:] |= np.diff(_series.fill(moved, rows, self.days, 0)) != 0
        return changes

    def _unlabelled(self, array: xr.DataArray) -> np.ndarray:
        """As (*cohort dimensions, day, draw, prey), with length 1 where it does not vary."""
        order = (*self.sizes, "day", *SAMPLE, "prey")
        values = array.expand_dims([dim for dim in order if dim not in array.dims]).transpose(
            *order
        )
        return values.values.reshape(*values.shape[:-3], -1, values.shape[-1])

    def blocks(self, depth: int = 1) -> Iterator[slice]:
        """Runs of draws small enough to fill in day by day, ``depth`` times over."""
        # The C library hands freed memory back, and then faults it in again page by page, unless
        # it has seen a larger array freed. That cost a quarter of a run.
        np.empty(2 * _BLOCK)
        widest = self.n_cohorts * len(self.days) * depth * (2 if "number" in self.inputs else 1)
        for values in self._plain.values():
            if values.shape[-2] > 1 and values.shape[-3] > 1:
                cohorts = self.n_cohorts if math.prod(values.shape[:-3]) > 1 else 1
                widest = max(widest, cohorts * len(self.days) * values.shape[-1])
        count = math.ceil(self.n_draws / max(1, _BLOCK // widest))
        step = math.ceil(self.n_draws / (count + (count % 2 and self.n_draws > 256)))
        for start in range(0, self.n_draws, step):
            yield slice(start, min(start + step, self.n_draws))

    def by_prey(self, name: str, block: slice, days: np.ndarray | None = None) -> np.ndarray:
        """An input as (cohort, day, draw, prey), with length 1 where it does not vary."""
        values = self._plain[name]
        if values.shape[-2] > 1:
            values = values[..., block, :]
        tail = values.shape[-3:]
        if math.prod(values.shape[:-3]) > 1:
            values = np.broadcast_to(values, (*self.sizes.values(), *tail))
        values = values.reshape(-1, *tail)
        if "day" not in self.inputs[name].dims:
            return values
        rows = self.inputs[name]["day"].values
        return _series.fill(
            values, rows, self.days if days is None else days, 1, _series.is_stepped(name)
        )

    def by_spell(self, name: str, block: slice) -> np.ndarray:
        """As `by_prey`, with a row for each spell and not for each day."""
        return self.by_prey(name, block, self._spell_starts)

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """Values with a row for each spell, as a row for each day."""
        return values.take(self.spell, 1) if 1 < values.shape[1] < len(self.days) else values

    def get(self, name: str, block: slice, days: np.ndarray | None = None) -> np.ndarray:
        """An input as (cohort, day, draw); zero if it was not given."""
        return (
            self.by_prey(name, block, days)[..., 0] if name in self.inputs else np.zeros((1, 1, 1))
        )

    def label(self, values: np.ndarray, **own: Any) -> xr.DataArray:
        """Label an output that is laid out (draw, cohort, *own)."""
        shape = (*self.sample.values(), *self.sizes.values(), *values.shape[2:])
        dims = (*self.sample, *self.sizes, *own)
        return xr.DataArray(values.reshape(shape), {**self.labels, **own}, dims)
