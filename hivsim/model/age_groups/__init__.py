"""A PDE model as ODEs for age groups. Start at `reduction`; `terms` rewrites each expression by `quadrature`."""
