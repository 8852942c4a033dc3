"""A PDE model as ODEs for age groups. Start at `reduction`; `terms` rewrites each expression by `quadrature`."""

from hivsim.model.age_groups.reduction import grouped_events, reduce_to_groups

__all__ = ["grouped_events", "reduce_to_groups"]
