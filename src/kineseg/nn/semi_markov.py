"""Viterbi decoding of a hidden semi-Markov model, whose states have explicit durations."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.linalg import widest_float_dtype

# The transition scores of this many (step, series, state, state) cells are held at once.
_CHUNK_CELLS = 1 << 18


class Span(NamedTuple):
    """Samples `start` to `end`, end excluded, in one state or class."""

    start: int
    end: int
    state: int


class SemiMarkovModel(NamedTuple):
    """Log scores of a sequence of spans; -inf forbids.

    Attributes:
        initial: (states,) of the first span's state.
        transition: (states, states) from one span's state to the next's.
        duration: (states, longest) of lasting 1, 2, ... steps. The last holds for all longer.
    """

    initial: Tensor
    transition: Tensor
    duration: Tensor


@torch.no_grad()
def viterbi(
    emissions: Tensor, lengths: Sequence[int], model: SemiMarkovModel, step: int = 1
) -> list[list[Span]]:
    """Find the best sequence of spans for each series of a batch. Time and memory are linear.

    A recording may start or stop in the middle of a span, so the first and the last are censored:
    they score as the best duration that is at least as long.

    Args:
        emissions: (batch, samples, states) finite log scores, padded with anything finite.
        lengths: Each series' number of samples.
        model: On the same device.
        step: Durations are counted in steps of this many samples, which divides the work by its
            square. A span from a to b lasts ⌈b / step⌉ - ⌈a / step⌉ steps, and at least one. Cuts
            still fall on any sample.

    Returns:
        For each series, spans that tile it.
    """
    dtype = widest_float_dtype(emissions.device)
    model = SemiMarkovModel(*(scores.to(dtype) for scores in model))
    censored = model.duration.flip(1).cummax(1).values.flip(1)
    padding = -emissions.shape[1] % step
    # (steps, step, batch, states): the sum of all emissions before each boundary from 1 on.
    cumulative = pad(emissions.to(dtype), (0, 0, 0, padding)).cumsum(1)
    cumulative = cumulative.transpose(0, 1).unflatten(0, (-1, step)).contiguous()
    entries, exits = _forward_pass(cumulative, model, censored)

    tables = [t.numpy(force=True) for t in (cumulative, entries, exits, entries.cummax(0).indices)]
    scores = [t.numpy(force=True) for t in (*model, censored)]
    return [
        _Trellis(*(table[..., row, :] for table in tables), *scores).trace_back(length)
        for row, length in enumerate(lengths)
    ]


def _forward_pass(
    cumulative: Tensor, model: SemiMarkovModel, censored: Tensor
) -> tuple[Tensor, Tensor]:
    """Score the best paths up to each step, minus the cumulative emissions of their last state.

    Returns:
        Two (steps, batch, states) tables: `entries`, for a span of the state that starts within
        the step, and `exits`, for one that ends within it.
    """
    steps, _, batch, states = cumulative.shape
    longest = model.duration.shape[1]
    exits = cumulative.new_empty(steps, batch, states)
    entries = torch.empty_like(exits)
    # The entries again, `longest` rows later. The oldest row in reach holds the best of all
    # entries up to it, since all longer durations score alike.
    history = cumulative.new_full((longest + steps, batch, states), -torch.inf)
    oldest_first = model.duration.T.flip(0)[:, None].expand(-1, batch, -1).contiguous()
    openings = (model.initial + censored.T).unbind()

    now = 0
    for chunk in cumulative.split(max(1, _CHUNK_CELLS // (batch * states * states))):
        for switches in _switch_scores(chunk, model.transition):
            window = history[now : now + longest]
            if now:
                torch.maximum(window[0], history[now - 1], out=window[0])
            best = (window + oldest_first).amax(0)
            best = torch.maximum(best, openings[min(now, longest - 1)], out=exits[now])
            history[now + longest] = torch.amax(best[..., None] + switches, 1, out=entries[now])
            now += 1
    return entries, exits


def _switch_scores(cumulative: Tensor, transition: Tensor) -> Tensor:
    """Return the (steps, batch, from, to) score of a change of state at each step's best sample."""
    gains = (sums[..., None] - sums[..., None, :] for sums in cumulative.unbind(1))
    return reduce(torch.maximum, gains) + transition


class _Trellis(NamedTuple):
    """One series' tables from the forward pass, and the model, on the host."""

    cumulative: np.ndarray
    entries: np.ndarray
    exits: np.ndarray
    best_entry_until: np.ndarray
    initial: np.ndarray
    transition: np.ndarray
    duration: np.ndarray
    censored: np.ndarray

    def trace_back(self, length: int) -> list[Span]:
        """Recover the best path through `length` samples, from its end."""
        step = self.cumulative.shape[1]
        last, place = divmod(length - 1, step)
        closings = [self._entry(state, last, self.censored) for state in range(len(self.initial))]
        state = int(np.argmax(self.cumulative[last, place] + [score for score, _ in closings]))
        _, entered = closings[state]

        spans = []
        end = length
        while entered >= 0:
            sums = self.cumulative[entered]
            scores = self.exits[entered] + self.transition[:, state] + sums - sums[:, state, None]
            place, previous = map(int, np.unravel_index(scores.argmax(), scores.shape))
            start = entered * step + place + 1
            spans.append(Span(start, end, state))
            end = start
            state = previous
            _, entered = self._entry(state, entered, self.duration)
        return [Span(0, end, state), *reversed(spans)]

    def _entry(self, state: int, ended: int, duration: np.ndarray) -> tuple[float, int]:
        """Return the best score and starting step of a span; -1 is the start of the series."""
        longest = duration.shape[1]
        opening = self.initial[state] + self.censored[state, min(ended, longest - 1)]
        steps = np.arange(max(0, ended - longest), ended)
        if not len(steps):
            return opening, -1
        steps[0] = self.best_entry_until[steps[0], state]
        scores = self.entries[steps, state] + duration[state, : len(steps)][::-1]
        best = scores.argmax()
        return (scores[best], int(steps[best])) if scores[best] > opening else (opening, -1)
