"""One run of the scenario. Start with `analysis`; the solvers and the result are in `hivsim.dynamics`."""
