"""For many runs at once, the times that no step may cross."""

import functools

import numpy as np

from hivsim.compiler.jumps import Jumps
from hivsim.dynamics.ode.system import Dynamics
from hivsim.errors import ComputationError
from hivsim.parallel.workers import checkpoint

REMEMBERED_SCANS = 64


class Stops:
    """The jumps of a model's rates, and of the quantities whose peaks are wanted."""

    def __init__(self, dynamics: Dynamics, peaks: tuple[str, ...]) -> None:
        watched = [dynamics.expand(dynamics.written(name)) for name in peaks]
        self.jumps = Jumps([*dynamics.switching, *watched], dynamics.constants)
        self._knots = np.array(sorted(self.jumps.knots))
        self._scanned = np.array(
            [symbol in self.jumps.scanned_symbols for symbol in dynamics.constants], bool
        )
        self._scan = functools.lru_cache(REMEMBERED_SCANS)(self._scan_once)

    def between(self, start: float, end: float, constants: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """Rising rows that end in infinity, one for each run or one for all; or in NaN, if it jumps too often."""
        shared = np.concatenate([self._knots, extra])
        parts = [np.append(shared[(start < shared) & (shared < end)], np.inf)[None]]
        if self.jumps.roots.program.outputs:
            roots = self.jumps.roots.bulk([[start], *constants]).T
            roots = np.where((start < roots) & (roots < end), roots, np.inf)
            parts.append(roots[:1] if (roots == roots[0]).all() else roots)
        if self.jumps.scanned_symbols:
            # A scan is slow, so runs share one unless they differ in a constant that it depends on.
            keys, which = np.unique(constants[self._scanned].T, axis=0, return_inverse=True)
            scans = [self._scan(start, end, tuple(key)) for key in keys.tolist()]
            found = np.full((len(scans), max(map(len, scans))), np.inf)
            for row, scan in zip(found, scans, strict=True):
                row[: len(scan)] = scan
            parts.append(found if len(found) == 1 else found[which])
        if (rows := max(map(len, parts))) > 1:
            parts = [np.broadcast_to(part, (rows, part.shape[1])) for part in parts]
        return np.ascontiguousarray(np.sort(np.concatenate(parts, axis=1)))

    def _scan_once(self, start: float, end: float, key: tuple[float, ...]) -> list[float]:
        checkpoint()
        constants = np.full(self._scanned.size, np.nan)
        constants[self._scanned] = key
        try:
            return self.jumps.between(start, end, constants.tolist())
        except ComputationError:
            return [np.nan]
