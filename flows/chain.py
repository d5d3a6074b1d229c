"""The order of the stages, from the Lagrangian to the splitting functions."""

from dataclasses import replace

import numpy as np

from mellinflow.amplitudes.amplitude import Amplitude
from mellinflow.config.settings import Settings
from mellinflow.flows.driver import SAMPLING_STAGES, Driver
from mellinflow.flows.reduction import reconstruct
from mellinflow.store.nodes import checksum
from mellinflow.tasks import amplitudes, results
from mellinflow.tasks.amplitudes import OUTLINE
from mellinflow.tasks.family import Branch
from mellinflow.tasks.job import Job


def stages(settings: Settings) -> tuple[str, ...]:
    """The names of the stages, in their order."""
    general = not settings.fixed
    return (
        *("diagrams", "families", "amplitudes", "integrals"),
        *("reduction", *SAMPLING_STAGES, "initial_values", "moments") * general,
        *("vacuum", "shares", "renormalisation"),
        *("guess", "solve", "x_space") * general,
        "results",
    )


def anomalous_dimensions(run: Driver, settings: Settings) -> Job:
    """Section 2 of the paper. Returns the job that makes the results."""
    counts = moment_counts(settings, run.primes(settings.prime_count))
    branches = families(run, settings, counts)
    shares(run, settings, branches)
    renormalised = run.stage(
        "renormalisation",
        (
            results.renormalisation_job(
                settings, [b.share() for b in branches if b.prime == p], n, p
            )
            for p, n in counts.items()
        ),
    )
    sources = tuple((job.key, prime) for job, prime in zip(renormalised, counts, strict=True))
    label = checksum(repr((counts, settings.fixed)).encode())[:8]
    solved, splitting = ([], []) if settings.fixed else closed_forms(run, label, sources)
    return run.stage("results", [results.results_job(label, settings, sources, solved, splitting)])[
        0
    ]


def moment_counts(settings: Settings, primes: list[int]) -> dict[int, int]:
    """How many even moments each prime takes. The last only confirms, and one batch will do."""
    if settings.fixed:
        return dict.fromkeys(primes, max(settings.fixed) // 2)
    confirming = min(settings.moments, max(settings.batch, 100))
    return dict.fromkeys(primes, settings.moments) | {primes[-1]: confirming}


def families(
    run: Driver, settings: Settings, counts: dict[int, int], only: str | None = None
) -> list[Branch]:
    """Diagrams, amplitudes, and a branch for each family and prime, the highest orders first."""
    diagrams = amplitudes.diagram_jobs(settings, run.store.manifest.model)
    outline_job, run.weights = amplitudes.outline_job(diagrams), _by_loops(diagrams)
    if not run.was_kept(outline_job):
        run.stage("diagrams", diagrams)
    run.stage("families", [outline_job])
    outline, size = run.read(OUTLINE), None if settings.fixed else settings.batch
    ordered = sorted(
        (f for f in outline.families if only in (None, f.name)), key=lambda family: -family.loops
    )
    branches = [Branch(f.name, p, count, size) for f in ordered for p, count in counts.items()]
    missing = {branch.family for branch in branches if not run.was_kept(branch.share())}
    needed = [family for family in ordered if family.name in missing]
    parts: list[Job] = []
    if not all(run.was_kept(amplitudes.sum_job(family, parts)) for family in needed):
        run.stage("diagrams", diagrams)
        jobs = amplitudes.amplitude_jobs(settings, diagrams, outline)
        used = {name for family in needed for name in amplitudes.sum_job(family, jobs).needs}
        run.weights = _by_loops(jobs)
        parts = run.stage("amplitudes", (job for job in jobs if job.name in used))
    sums = run.stage("integrals", (amplitudes.sum_job(family, parts) for family in needed))
    found = {f.name: run.read(job.key) for f, job in zip(needed, sums, strict=True)}
    run.weights = {name: _weight(amplitude) for name, amplitude in found.items() if amplitude}
    empty = found.keys() - run.weights.keys()
    return [replace(b, seed=run.seed(b.name)) for b in branches if b.family not in empty]


def _by_loops(jobs: list[Job]) -> dict[str, float]:
    """Each loop makes a batch of diagrams about ten times as long."""
    return {job.name: 10.0 ** amplitudes.loops_of(job) for job in jobs}


def _weight(amplitude: Amplitude) -> float:
    """Times grow with the number of sectors, and more slowly with that of the integrals."""
    indices = amplitude.terms.indices
    return float(len(np.unique(indices > 0, axis=0)) * len(indices) ** 0.5)


def shares(run: Driver, settings: Settings, branches: list[Branch]) -> None:
    """Each family goes from its sum of integrals to its share of the moments alone."""
    unfinished = [branch for branch in branches if not run.was_kept(branch.share())]
    if not settings.fixed:
        run.stage("reduction", {branch.family: branch.record() for branch in unfinished}.values())
        reconstruct(run, [each for branch in unfinished for each in branch.samplings()])
        run.stage("initial_values", (branch.expansion() for branch in unfinished))
        run.stage("moments", (job for branch in unfinished for job in branch.moments()))
    run.stage("vacuum", (job for branch in unfinished for job in branch.direct()))
    run.stage("shares", (branch.share() for branch in branches))


def closed_forms(run: Driver, label: str, sources: results.Sources) -> tuple[list[Job], list[Job]]:
    parts = run.read(sources[0][0]).parts
    guesses, solved = zip(*(results.sequence_jobs(label, sources, p) for p in parts), strict=True)
    run.stage("guess", guesses)
    run.stage("solve", solved)
    gammas: dict[str, list[Job]] = {}
    for part, job in zip(parts, solved, strict=True):
        if part.name.startswith("gamma"):
            gammas.setdefault(part.name, []).append(job)
    splitting = run.stage("x_space", (results.splitting_job(label, *g) for g in gammas.items()))
    return list(solved), splitting
