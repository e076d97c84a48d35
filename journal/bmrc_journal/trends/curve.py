"""Fits a drift that may be speeding up or slowing down, and says when it would reach a level."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The rate grows e-fold this many times over the window. Next to 0 is a straight line.
_BENDS = np.array([-4, -3, -2, -1.4, -0.9, -0.4, 1e-6, 0.4, 0.9, 1.4, 2, 3, 4, 5, 6.5])
# Curves within this much of the best, in twice the log likelihood, cannot be ruled out.
_PLAUSIBLE = 4.0
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Curve:
    """Of the best fit: `level` and `rate` are those at the window's end."""

    start: float
    level: float
    rate: float
    # The standard deviation around it.
    scatter: float
    # The rise in standard errors, counting values that follow one another as fewer.
    certainty: float
    # How much of the rise is better explained as one sudden step.
    step: float
    # Of every plausible curve, the best first.
    rates: Array
    growths: Array

    def times_to_rise(self, amount: float) -> Array:
        """For each plausible curve; infinite for one that levels off first."""
        needed = self.growths * max(amount, 0) / np.maximum(self.rates, 1e-300)
        reaches = (self.rates > 0) & (needed > -1)
        return np.where(reaches, np.log1p(np.where(reaches, needed, 0)) / self.growths, np.inf)


def without_outliers(values: Array) -> Array:
    """A value far from the median of the five around it is replaced by that. A steady rise is untouched."""
    if len(values) < 5:
        return values
    middle = values.copy()
    middle[2:-2] = np.median(sliding_window_view(values, 5), axis=1)
    for end, inner, next_inner in ((1, 2, 3), (0, 1, 2), (-2, -3, -4), (-1, -2, -3)):
        onward = 3 * middle[inner] - 2 * middle[next_inner]
        middle[end] = sorted((values[end], middle[inner], onward))[1]
    noise = _MAD_TO_SIGMA * np.median(np.abs(np.diff(values))) / np.sqrt(2)
    return np.where(np.abs(values - middle) > 3 * noise, middle, values)


def fit(times: Array, values: Array) -> Curve:
    """Needs at least five values, at rising times."""
    count, span = len(values), times[-1] - times[0]
    growths = _BENDS / span
    shapes = np.expm1(np.outer(growths, times - times[-1])) / growths[:, None]
    centred, around = shapes - shapes.mean(axis=1, keepdims=True), values - values.mean()
    spreads = (centred**2).sum(axis=1)
    rates = centred @ around / spreads
    residuals = around - rates[:, None] * centred
    # The floor keeps a perfect line from dividing by zero.
    errors = (residuals**2).sum(axis=1) + 1e-9 * (around @ around) + 1e-200
    ranked = np.argsort(errors)
    best = ranked[0]
    follows = np.clip(residuals[best, 1:] @ residuals[best, :-1] / errors[best], 0, 0.9)
    independent = max(count * (1 - follows) / (1 + follows) - 3, 1)
    plausible = ranked[independent * np.log(errors[ranked] / errors[best]) <= _PLAUSIBLE]
    level = values.mean() - rates[best] * shapes[best].mean()
    return Curve(
        start=float(level + rates[best] * shapes[best, 0]),
        level=float(level),
        rate=float(rates[best]),
        scatter=float(np.sqrt(errors[best] / (count - 3))),
        certainty=float(rates[best] * np.sqrt(spreads[best] * independent / errors[best])),
        step=_step(centred[best], residuals[best]),
        rates=rates[plausible],
        growths=growths[plausible],
    )


def _step(shape: Array, residuals: Array) -> float:
    """The size of the one step that would best improve the fit."""
    before = np.arange(1, len(shape))
    overlaps = -np.cumsum(residuals)[:-1]
    own = before * (len(shape) - before) / len(shape) - np.cumsum(shape)[:-1] ** 2 / (shape @ shape)
    sizes = overlaps / np.maximum(own, 0.05)
    return float(sizes[np.argmax(sizes * overlaps)])
