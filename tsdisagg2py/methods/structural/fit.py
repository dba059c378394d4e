"""The fit that `structural` and `sutse` share."""

from collections.abc import Sequence

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError, IdentificationWarning, InputError
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.fitting import check_sample, report_convergence
from tsdisagg2py.methods.plausibility import report_swings
from tsdisagg2py.methods.structural import components, space
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.methods.structural.parameters import RANGES
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.outputs.model_result import Estimates
from tsdisagg2py.outputs.smoothing import Smoothing
from tsdisagg2py.statespace.kalman import check_system_size
from tsdisagg2py.statespace.optimise import Optimum, climb
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import System, add
from tsdisagg2py.warning import warn

LOOSE = 0.5  # of log-likelihood: one standard error


def search(
    problem: Problem, structure: Structure, estimated: tuple[str, ...] = (), more_starts: Sequence[Floats] = ()
) -> tuple[Optimum, list[str]]:
    """The maximum of the likelihood, and the warnings on the way."""
    sample = structure.sample
    ranks = structure.ranks
    count = len(structure.bounds)
    if "slope" in ranks and "level" not in ranks:
        raise InputError("a slope needs a level; make the level fixed, or of rank 0, for a smooth trend")
    if not any(ranks.values()) and not structure.fixed:
        raise IdentificationError("no component is stochastic, so the model cannot meet the totals")
    check_system_size(components.system(next(structure.each(np.ones((1, count)) / 2))), sample)
    notes = check_sample(problem, sample, structure.d, estimated, count)
    optimum = climb(structure.loglik, np.vstack([structure.starts(), *more_starts]), structure.bounds)
    notes += (
        report_convergence(optimum) + _flat_parameters(structure, optimum) + _short_cycle(problem, structure, optimum)
    )
    return optimum, notes + _loose_loadings(structure, optimum)


def result_at(
    problem: Problem,
    kind: str,
    structure: Structure,
    optimum: Optimum,
    notes: list[str],
    fixed: dict[str, float],
    estimated: tuple[str, ...] = (),
) -> StructuralResult:
    sample, count = structure.sample, len(optimum.point)
    (values,) = structure.each(optimum.point[None])
    parts = components.parts(values)
    smoothed = Smoothed(add(list(parts.values())), sample)
    smoothed.verify()
    notes = notes + report_swings(problem, smoothed.values[:, 0])
    terms = smoothed.terms.with_diffuse(structure.diffuse_effects)
    estimates = Estimates(
        parameters=values,
        coefficients=fixed | dict(zip(estimated, smoothed.beta.tolist(), strict=False)),
        estimated=estimated,
        loglik=float(terms.loglik()[0]),
        counted=count + len(estimated),
        observations=max(1, terms.observations - terms.diffuse),
        serial=min(count, 1),
        converged=optimum.converged,
        notes=tuple(notes),
    )
    title = f"{kind} ({', '.join(_features(structure))})"
    found = _components(structure, parts, smoothed)
    if problem.x_names:
        found["regression"] = smoothed.mean
    smoothing = Smoothing.of(smoothed)
    return StructuralResult(
        problem, title, smoothed.values[:, 0], smoothing, estimates, found, structure, optimum.point
    )


def _features(structure: Structure) -> list[str]:
    series = len(structure.sample.totals)
    shown = [f"{part} of rank {rank}" if rank < series else part for part, rank in structure.ranks.items()]
    if structure.season:
        count = len(structure.season.references)
        shown.append("seasonal" if count == 1 else f"seasonal of rank {count}")
    return shown + ["homogeneous"] * structure.homogeneous


def _components(structure: Structure, parts: dict[str, System], smoothed: Smoothed) -> dict[str, Floats]:
    blocks = np.hsplit(smoothed.states, np.cumsum([len(part.T) for part in parts.values()]))
    found = {name: states @ part.Z.T for (name, part), states in zip(parts.items(), blocks, strict=False)}
    if "slope" in structure.ranks:
        found["slope"] = np.hsplit(blocks[0], 2)[1].copy()
    if structure.season:
        found["seasonal"] += smoothed.mean  # the fixed effects of common seasonals
    return found


def _short_cycle(problem: Problem, structure: Structure, optimum: Optimum) -> list[str]:
    """A cycle that ends at its least period is after the seasons of an indicator."""
    if ("cycle_period",) not in structure.keys or not problem.others:
        return []
    frequency = structure.keys.index(("cycle_period",))
    if optimum.point[frequency] < 0.999 * structure.bounds[frequency][1]:
        return []
    text = "the cycle tends to a period so short that y's totals cannot show it; if x has seasons, use seasonal="
    return [warn(text, IdentificationWarning)]


def _loose_loadings(structure: Structure, optimum: Optimum) -> list[str]:
    """Beside fixed effects, only a seasonal's changes show a loading. If it hardly changes, any loading fits."""
    loadings = [name == space.LOADING for name, *_ in structure.keys]
    deviations = [name == "seasonal_var" for name, *_ in structure.keys]
    if not (structure.diffuse_effects and any(loadings) and any(deviations)):
        return []
    factors = np.where(loadings, 2.0, np.where(deviations, 0.5, 1.0))  # their product stays the same
    if not optimum.height - structure.loglik(factors * optimum.point[None])[0] < LOOSE:
        return []
    text = (
        "twice the seasonal loadings fit almost as well, so the seasons within the totals are not identified; "
        'use seasonal="similar", or fix seasonal_loadings in params'
    )
    return [warn(text, IdentificationWarning)]


def _flat_parameters(structure: Structure, optimum: Optimum) -> list[str]:
    """Warn of each parameter that can move far without changing the likelihood."""
    notes = []
    for j, (name, *_) in enumerate(structure.keys):
        if name not in (space.LOADING, *RANGES):
            continue
        moved = np.tile(optimum.point, (2, 1))
        moved[:, j] = np.clip(optimum.point[j] + np.array([-0.3, 0.3]), *structure.bounds[j])
        if (np.abs(structure.loglik(moved) - optimum.height) < 1e-4).all():
            notes.append(warn(f"the likelihood is flat in {name}, so it is not identified", IdentificationWarning))
    return notes
