"""Global stability: certified for affine systems, refuted by instability or a rival equilibrium, else sampled."""

from __future__ import annotations

import dataclasses

import numpy as np
import sympy as sp
from flint import arb_mat

from hivsim.analysis.claims.balls import Point, ball, evaluate, middle
from hivsim.analysis.claims.cases import points_at
from hivsim.analysis.claims.claim import Claim, star
from hivsim.analysis.claims.goals import Condition, Outcome
from hivsim.analysis.claims.matrices import determinant
from hivsim.analysis.claims.runs import long_runs
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.settle import settle_if_possible
from hivsim.analysis.claims.stability import Stability, check_stability, local_statement
from hivsim.analysis.claims.statement import Statement
from hivsim.analysis.claims.verdicts import Finding, Undecided
from hivsim.analysis.claims.wording import assignments
from hivsim.analysis.conservation import pivots_of
from hivsim.analysis.piecewise.switches import switches_of

ARRIVED = 1e-4  # the distance that is left, relative to the start's or the equilibrium's size
CERTIFICATE_DIGITS = (4, 8, 15)


def check_global_stability(claim: Claim, setting: Setting) -> Finding:
    local = _local(claim, setting)
    is_smooth = not (setting.model.age or switches_of(setting.model))
    if is_smooth and not setting.jacobian.free_symbols & set(setting.stars.values()):
        certificate = _quadratic_function(claim, setting.fixed)
        finding = local.noting("The system is affine, so local and global stability are the same.")
        if not certificate:
            return finding
        finding = finding.noting(
            f"At the scenario's values it is globally stable: V = {certificate} "
            "is positive definite and falls along every solution."
        )
        return (
            finding
            if local.verdict == "refuted"
            else dataclasses.replace(finding, computed=f"V = {certificate}")
        )
    if local.verdict == "refuted":
        return local
    if setting.model.age:
        raise Undecided(
            "Global stability is not checked for age-structured models; local stability was not refuted."
        )
    if claim.place == "disease-free" and (rival := _endemic_rival(claim, setting)).verdict == "refuted":
        return rival

    def arrived(point: Point, end: dict[sp.Symbol, float]) -> bool:
        target, start = (
            np.array([middle(point[s]) for s in symbols]) for symbols in (setting.stars.values(), end)
        )
        return bool(
            (np.abs(list(end.values()) - target) <= ARRIVED * np.maximum(np.abs(start), np.abs(target))).all()
        )

    finding = long_runs(setting, claim.place, claim.given, arrived, _second_equilibrium)
    return finding.noting(
        "Local stability is proved." if local.verdict == "confirmed" and finding.verdict != "refuted" else ""
    )


def _local(claim: Claim, setting: Setting) -> Finding:
    try:
        return check_stability(claim, setting)
    except Undecided as reason:
        return Finding("undecided", str(reason))


def _endemic_rival(claim: Claim, setting: Setting) -> Finding:
    if claim.has_stars:
        return Finding("undecided", "")
    inside = [condition.xreplace(setting.stars) for condition in claim.given]

    def describe(*values: str) -> str:
        state = ", ".join(f"{x} = {value}" for x, value in zip(setting.states, values, strict=True))
        return f"a solution stays for ever at the endemic state {state}"

    return settle_if_possible(
        Statement(setting, Condition(sp.S.Zero, list(setting.stars.values()), describe), "endemic", inside)
    )


def _second_equilibrium(statement: Statement, points: list[Point]) -> Finding | None:
    setting = statement.setting
    inside = [p for p in points if statement.applies({**p, **{x: p[s] for x, s in setting.stars.items()}})]
    positive = [p for p in inside if all(p[star(name)] > 0 for name in setting.model.infected)]
    if len(positive) < 2:
        return None
    states = [assignments({x.name: middle(p[s]) for x, s in setting.stars.items()}) for p in positive[:2]]
    outcome = Outcome(
        False,
        f"there are two endemic states, {states[0]} and {states[1]}, so neither attracts every solution",
    )
    return dataclasses.replace(statement, goal=Condition(sp.S.One, (), str), given=()).refutation(
        positive[0], outcome
    )


def _quadratic_function(claim: Claim, setting: Setting) -> str:
    """x'Px with A'P + PA = -I, rounded, and checked in balls after the rounding; empty if there is none."""
    from scipy.linalg import solve_continuous_lyapunov

    goal = local_statement(claim, setting).goal
    points = points_at(setting, {}, claim.place, ())
    if (
        not points
        or not isinstance(goal, Stability)
        or not goal.judge(entries := evaluate(goal.expressions, points[0])).holds
    ):
        return ""
    n, A = goal.size, arb_mat(goal.size, goal.size, entries)
    exact = solve_continuous_lyapunov(np.reshape([middle(x) for x in entries], (n, n)).T, -np.eye(n))
    names = [x for k, x in enumerate(setting.states) if k not in pivots_of(setting.laws)]
    for digits in CERTIFICATE_DIGITS:
        weights = {
            (i, j): float(f"{exact[i, j] * (1 + (i != j)):.{digits}g}") for i in range(n) for j in range(i, n)
        }
        P = arb_mat(
            [[ball(weights[min(i, j), max(i, j)]) / (1 + (i != j)) for j in range(n)] for i in range(n)]
        )
        if _is_positive_definite(P) and _is_positive_definite(-(A.transpose() * P + P * A)):
            gaps = [f"({x} - star({x}))" for x in names]
            terms = [
                f"{w!r}*{gaps[i]}" + ("^2" if i == j else f"*{gaps[j]}") for (i, j), w in weights.items() if w
            ]
            return " + ".join(terms).replace("+ -", "- ")
    return ""


def _is_positive_definite(matrix: arb_mat) -> bool:
    rows = matrix.tolist()
    return all(determinant([row[:k] for row in rows[:k]]) > 0 for k in range(1, len(rows) + 1))
