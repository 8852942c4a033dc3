"""R0 depends on which gains count as new infections, and on whether a generation is one step or a whole cycle.

Any split F - V of the same Jacobian is valid if F is non-negative and V is a non-singular M-matrix
(van den Driessche and Watmough 2002, Mathematical Biosciences 180, 29-48).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import ball, evaluate, middle
from hivsim.analyses.claims.kinds.checks import explicit
from hivsim.analyses.claims.reading.claim import R0, Claim, Entry, star
from hivsim.analyses.claims.rule import Case, Interpretation
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.witnesses.numeric_samples import parameters_at
from hivsim.analyses.claims.wording import formula_text, listing
from hivsim.analyses.r0.formula import spectral_radius
from hivsim.dynamics.steady.next_generation import NextGeneration
from hivsim.language import functions as fn
from hivsim.parallel.time_limit import TooHard

MAX_SPLITS = 1024
MAX_TRIED = 4  # of those that fit, or may fit
SAME = 1e-9
_STATE_THEM = "State the paper's own under `new_infections`."


@dataclass(frozen=True)
class _Gain:
    """A positive term of the Jacobian. A transfer is people who move on from another infected state."""

    position: tuple[int, int]
    term: sp.Expr
    value: float
    is_new: bool
    is_transfer: bool


@dataclass(frozen=True)
class _Split:
    """The gains that change sides from hivsim's own split, and the matrices at the scenario's values."""

    moved: Sequence[_Gain]
    matrices: NextGeneration

    @property
    def period(self) -> int:
        """The steps in a cycle of transmission: two for host and vector."""
        moduli = np.abs(np.linalg.eigvals(self.matrices.transmitting().next_generation))
        roots = np.linalg.eigvals(self.matrices.transmitting().next_generation)[
            moduli > moduli.max() * (1 - 1e-7)
        ]
        return len(set(np.round(np.angle(roots) / (2 * np.pi), 4) % 1))

    @property
    def is_usual(self) -> bool:
        return not any(gain.is_transfer and not gain.is_new for gain in self.moved)


def other_splits(case: Case) -> Iterator[Interpretation]:
    claim, family = case.claim, case.family
    is_threshold = {
        c: sp.S.One for e in claim.expressions for c in e.atoms(fn.Less, fn.LessEqual) if {*c.args} == {R0, 1}
    }
    reads_r0 = any(e.xreplace(is_threshold).has(R0) for e in claim.expressions)
    if not (reads_r0 or claim.kind == "next_generation") or not case.is_refuted:
        return
    is_r0 = claim.kind in ("R0", "measure") and claim.entries[0].subject == R0
    if not family.kind.is_algebraic:
        if len(family.model.infected) > 1:
            squared = claim.mapped(lambda e: e.xreplace({R0: R0**2}))
            yield Interpretation(
                "possible", squared, "with R0 squared, as for two sexes", "Write R0^2 for that."
            )
        return
    splits, is_complete = _splits(family)
    fits = _fitting(claim, family) if is_r0 or not reads_r0 else None
    options = (
        (split, power)
        for split in splits
        for power in dict.fromkeys([1, split.period] if reads_r0 else [1])
        if (split.moved or power > 1) and (fits(split, power) if fits else split.is_usual)
    )
    tried = {round(np.log(splits[0].matrices.transmitting().spectral_radius or 1), 9)} if splits else set()
    for split, power in options:
        value = round(power * np.log(split.matrices.transmitting().spectral_radius), 9)
        if len(tried) > MAX_TRIED and not fits:
            break
        if fits or value not in tried:
            tried.add(value)
            yield _interpretation(claim, family, split, power)
            if not case.is_refuted:
                return
    if is_r0 and not claim.numbers and not claim.is_brief:
        yield from _as_a_threshold(case, is_complete)


def _interpretation(claim: Claim, family: ModelFamily, split: _Split, power: int) -> Interpretation:
    found, names = family.reproduction, family.reproduction.infected
    phrases = []
    if power > 1:
        phrases.append(
            f"with R0 over a whole cycle of transmission, the next-generation radius to the power {power}"
        )
    for is_new, verb in ((False, "counted"), (True, "not counted")):
        gains = [
            f"{formula_text(g.term)} into {names[g.position[0]]}" for g in split.moved if g.is_new == is_new
        ]
        phrases += [f"with {listing(gains)} {verb} as new infections"] if gains else []
    other: Claim | None = claim.mapped(lambda e: e.xreplace({R0: R0**power}))
    if split.moved:
        shift = sp.zeros(len(names))
        for gain in split.moved:
            shift[gain.position] += -gain.term if gain.is_new else gain.term
        F, V = ((matrix + shift).applyfunc(_tidied) for matrix in (found.F_formula, found.V_formula))
        try:
            generic = [x * (1 + k / 97) or 1e-3 for k, x in enumerate(family.defaults.values(), 1)]
            radius = spectral_radius(F, V, family.model, generic) ** power if R0 in claim.symbols else R0
            other = claim.mapped(lambda e: e.xreplace({R0: radius})).but(split=(F, V))
        except TooHard:
            other = None
    # A number may fit one of many splits by chance, and a split that the user has stated is the paper's.
    is_sure = not split.moved or (
        split.is_usual and not claim.numbers and family.model.new_infections is None
    )
    return Interpretation("convention" if is_sure else "possible", other, ", and ".join(phrases), _STATE_THEM)


def _tidied(entry: sp.Expr) -> sp.Expr:
    return entry if sp.expand(entry) != 0 else sp.S.Zero


def _splits(family: ModelFamily) -> tuple[list[_Split], bool]:
    """The valid ones, nearest to hivsim's own first, and whether those are all."""
    found = family.reproduction
    if found.F is None or found.V is None or not found.value:
        return [], False
    own = NextGeneration(found.infected, found.F, found.V)
    gains = list(_gains(family))
    subsets = (moved for count in range(len(gains) + 1) for moved in itertools.combinations(gains, count))
    splits = []
    for moved in itertools.islice(subsets, MAX_SPLITS):
        shift = np.zeros(own.F.shape)
        for gain in moved:
            shift[gain.position] += -gain.value if gain.is_new else gain.value
        F, V = (np.where(np.abs(x + shift) < SAME * np.abs(shift), 0.0, x + shift) for x in (own.F, own.V))
        matrices = NextGeneration(own.names, F, V)
        if F.any() and not matrices.fault() and matrices.transmitting().spectral_radius > 0:
            splits.append(_Split(moved, matrices))
    return splits, found.F_formula is not None and 2 ** len(gains) <= MAX_SPLITS


def _gains(family: ModelFamily) -> Iterator[_Gain]:
    found, point = family.reproduction, parameters_at(family, family.centre)
    if found.F_formula is None or found.V_formula is None or found.V is None:
        return
    for position in np.ndindex(found.V.shape):
        for entry, is_new in ((found.F_formula[position], True), (-found.V_formula[position], False)):
            above, below = sp.fraction(entry)
            terms = [term / below for term in sp.Add.make_args(sp.expand(above))]
            values = [middle(x) for x in evaluate(terms, point)]
            is_loss = not is_new and position[0] == position[1]
            if not is_loss and min(values) < 0:  # such as (1 - p)*b, which has no meaning in parts
                terms, values = [entry], [sum(values)]
            source = found.V_formula[position[1], position[1]]
            keeps_people = found.V[:, position[1]].sum() >= -SAME * abs(found.V[position]) and not is_loss
            for term, value in zip(terms, values, strict=True):
                if value > 0:
                    is_transfer = keeps_people and bool(term.free_symbols & source.free_symbols)
                    yield _Gain((position[0], position[1]), term, value, is_new, is_transfer)


def _fitting(claim: Claim, family: ModelFamily) -> Callable[[_Split, int], bool]:
    """Whether a split gives about the printed values at the scenario's, which picks out the few to check."""
    at_rest = {star(name): ball(x) for name, x in family.reproduction.disease_free.items() if np.isfinite(x)}
    values = [entry.value for entry in explicit(claim, family).entries]
    printed = np.array(
        [middle(x) for x in evaluate(values, {**parameters_at(family, family.centre), **at_rest})]
    )
    near = [
        2 * float(e.unit or 0) + (0.02 if claim.roundings else 1e-6) * abs(x)
        for e, x in zip(claim.entries, printed, strict=True)
    ]

    def fits(split: _Split, power: int) -> bool:
        F, V = split.matrices.F, split.matrices.V
        if claim.kind != "next_generation":
            right = [split.matrices.transmitting().spectral_radius ** power]
        else:
            matrices = (F, V, np.linalg.pinv(V), F @ np.linalg.pinv(V))
            right = [matrices[entry.position[0]][entry.position[1:]] for entry in claim.entries]
        return bool((np.abs(right - printed) <= np.add(near, SAME * np.abs(F).max())).all())

    return fits


def _as_a_threshold(case: Case, is_complete: bool) -> Iterator[Interpretation]:
    """A formula that crosses 1 where R0 does may come from a split that was not tried."""
    claim, (entry,) = case.claim, case.claim.entries
    alike = Entry("", "", fn.Equal(fn.Less(1, entry.value), fn.Less(1, R0)))
    threshold = claim.but(kind="holds", entries=(alike,), place="disease-free" if claim.has_stars else None)
    if not is_complete:
        yield Interpretation(
            "possible", threshold, "as a threshold, which another split may give", _STATE_THEM
        )
    elif (found := case.judge(threshold)).is_refuted:
        case.note("It does not cross 1 where R0 does.")
    elif found.holds:
        how = "" if found.verdict == "confirmed" else " in every sample"
        case.note(
            f"It exceeds 1 just where R0 does{how}, so it is a threshold, though no split into new infections gives it."
        )
