"""What is known of a failure rate after few failures or none, and how many more to expect."""

from collections.abc import Iterator
from itertools import count
from math import exp, log, log1p, sqrt
from typing import NamedTuple

from bmrc_workshop.spares.gamma import gamma_cdf

# The prior: exponential distributions, as (weight, relative mean). The wide ones let a few failures
# overrule an assumed rate that is far too low, to which a single gamma distribution would cling.
PRIOR = ((0.95, 1), (0.049, 10), (0.00099, 100), (0.00001, 1000))
CONFIDENCE = 0.9


class Rate(NamedTuple):
    """A mixture of gamma distributions of one shape. Rates are per unit of the exposure."""

    shape: float
    # Each one's weight, and its exposure with the prior's added.
    mixture: tuple[tuple[float, float], ...]

    @staticmethod
    def after(assumed: float, failures: float, exposure: float) -> "Rate":
        """With no failures and no exposure, its median is `assumed`."""
        shape = failures + 1
        priors = [(weight, _PRIOR_MEDIAN / (assumed * mean)) for weight, mean in PRIOR]
        fits = [log(weight * own) - shape * log(own + exposure) for weight, own in priors]
        odds = [exp(fit - max(fits)) for fit in fits]
        pairs = zip(odds, priors, strict=True)
        return Rate(shape, tuple((each / sum(odds), own + exposure) for each, (_, own) in pairs))

    @property
    def mean(self) -> float:
        return sum(weight * self.shape / exposure for weight, exposure in self.mixture)

    @property
    def median(self) -> float:
        return self._quantile(0.5)

    @property
    def interval(self) -> tuple[float, float]:
        return self._quantile((1 - CONFIDENCE) / 2), self._quantile((1 + CONFIDENCE) / 2)

    def cover(self, exposure: float) -> Iterator[float]:
        """The chance that 0, 1, 2 and more spares last through this much further exposure."""
        # Negative binomial terms, as logarithms: the first ones underflow where many failures are expected.
        terms = [-self.shape * log1p(exposure / past) for _, past in self.mixture]
        steps = [-log1p(past / exposure) for _, past in self.mixture]
        total = 0.0
        for failures in count():
            total += sum(weight * exp(term) for (weight, _), term in zip(self.mixture, terms, strict=True))
            yield min(total, 1.0)
            growth = log((self.shape + failures) / (failures + 1))
            terms = [term + growth + step for term, step in zip(terms, steps, strict=True)]

    def _quantile(self, share: float) -> float:
        exposures = [exposure for _, exposure in self.mixture]
        low, high = 1e-3 / max(exposures), (2 * self.shape + 10) / min(exposures)
        while high > low * (1 + 1e-6):
            middle = sqrt(low) * sqrt(high)
            below = sum(weight * gamma_cdf(self.shape, middle * past) for weight, past in self.mixture)
            low, high = (middle, high) if below < share else (low, middle)
        return high


_PRIOR_MEDIAN = Rate(1, tuple((weight, 1 / mean) for weight, mean in PRIOR)).median
