"""What else a claim may reasonably mean. `SOURCES` lists these interpretations, and `rule.py` weighs them."""

from hivsim.analyses.claims.interpretations import (
    conventions,
    equilibria,
    events,
    horizons,
    numbers,
    ranges,
    splits,
)
from hivsim.analyses.claims.interpretations.rule import Source

OF_DIGITS: tuple[Source, ...] = (numbers.coarser_digits, numbers.cut_off_digits)
SOURCES: tuple[Source, ...] = (
    numbers.rounded_inputs,  # reads the claim afresh, so it has to come first
    numbers.under_a_condition,
    ranges.particular_values,
    ranges.shares,
    events.with_events,
    horizons.longer_run,
    horizons.infinite_domain,
    ranges.initial_susceptibles,
    ranges.named_total,
    equilibria.bare_states,
    equilibria.sliding_equilibria,
    equilibria.other_place,
    equilibria.one_of_several,
    equilibria.one_kind,
    splits.other_splits,
    conventions.reduced_polynomial,
    conventions.lyapunov_constant,
    *OF_DIGITS,
)
