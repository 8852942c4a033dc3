"""A fit as a result."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hivsim.analyses.fit.plan import Observed

LEVEL = 0.95

Kind = Literal["unknown", "noise", "measure"]
Limit = Literal["data", "bound", "others", "failure"]


@dataclass(frozen=True)
class End:
    """One end of an interval. Unless `limit` is "data", the interval may truly reach further.

    "bound": its own bound was reached. "others": the bounds of the unknowns in `by` stopped it.
    "failure": the model could not be solved beyond it.
    """

    value: float
    limit: Limit = "data"
    by: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Profile:
    """The least `deviance`, twice the fall in log likelihood, at each of the rising `values`.

    With `has_gap`, some values between the ends do not fit.
    """

    values: np.ndarray
    deviance: np.ndarray
    ends: tuple[End, End]
    has_gap: bool = False

    @property
    def is_closed(self) -> bool:
        return all(end.limit == "data" for end in self.ends)


@dataclass(frozen=True, eq=False)
class Estimate:
    """An unknown, a noise size or a measure such as R0, with its 95% interval if it was profiled."""

    name: str
    kind: Kind
    value: float
    profile: Profile | None = None
    on_bound: bool = False

    @property
    def low(self) -> float | None:
        return self.profile.ends[0].value if self.profile else None

    @property
    def high(self) -> float | None:
        return self.profile.ends[1].value if self.profile else None

    @property
    def identifiable(self) -> bool | None:
        """Whether the data alone close the interval on both sides; None without a profile."""
        return self.profile.is_closed if self.profile else None


@dataclass(frozen=True, eq=False)
class Band:
    """The fitted curve in the file's units, with pointwise 95% limits for it and for the data about it."""

    t: np.ndarray
    fitted: np.ndarray
    low: np.ndarray
    high: np.ndarray
    data_low: np.ndarray
    data_high: np.ndarray


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """One series beside the model. `residuals` are in units of the noise, and `size` is the noise's size."""

    observed: Observed
    fitted: np.ndarray
    residuals: np.ndarray
    size: float
    band: Band

    @property
    def rmse(self) -> float:
        """The root mean square error in the file's units, censored values apart."""
        errors = (self.observed.y - self.fitted)[self.observed.side == 0]
        return float(np.sqrt(np.mean(errors**2))) if errors.size else float("nan")


@dataclass(frozen=True, eq=False)
class Fit:
    """The estimates of greatest likelihood. `fit["beta"]` is one of them.

    An interval holds the values whose deviance is below `cutoff`. `agreeing` of the `starts` reached the
    best optimum. `R0_note` says why there is no R0 among the estimates, if there is none.
    """

    estimates: tuple[Estimate, ...]
    series: tuple[SeriesFit, ...]
    log_likelihood: float
    cutoff: float
    starts: int
    agreeing: int
    seed: int
    R0_note: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def values(self) -> dict[str, float]:
        """The fitted parameters and initial values."""
        return {estimate.name: estimate.value for estimate in self.estimates if estimate.kind == "unknown"}

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the estimated noise sizes."""
        return 2 * sum(estimate.kind != "measure" for estimate in self.estimates) - 2 * self.log_likelihood

    def __getitem__(self, name: str) -> Estimate:
        return {estimate.name: estimate for estimate in reversed(self.estimates)}[name]
