"""Jobs from the Lagrangian to each family's sum of integrals."""

from dataclasses import dataclass
from typing import Any

from mellinflow.amplitudes.amplitude import Amplitude, merge
from mellinflow.amplitudes.diagram import Diagram, list_diagrams
from mellinflow.amplitudes.evaluation import evaluate
from mellinflow.amplitudes.families import plan_families
from mellinflow.amplitudes.qcd_model import qcd_model
from mellinflow.config.settings import Settings
from mellinflow.reduction.family import OperatorFamily
from mellinflow.store.store import Key
from mellinflow.tasks.job import Inputs, Job

DIAGRAMS_PER_BATCH = 40

Diagrams = Key[tuple[Diagram, ...]]
Amplitudes = Key[tuple[Amplitude, ...]]


@dataclass(frozen=True)
class Outline:
    """The families, and for each list of diagrams the number that do not vanish."""

    families: tuple[OperatorFamily, ...]
    counts: tuple[int, ...]


OUTLINE: Key[Outline] = Key("families/outline", Outline)


def diagrams_of(settings: Settings, model: str, element: str, loops: int) -> tuple[Diagram, ...]:
    return list_diagrams(
        element,
        loops,
        colours=settings.selection.diagram_colours(loops),
        model=qcd_model(model),
        generator=settings.generator,
        qgraf=settings.qgraf,
    )


def _diagrams(_: Inputs, *arguments: Any) -> tuple[Diagram, ...]:
    return diagrams_of(*arguments)


def diagram_jobs(settings: Settings, model: str) -> list[Job]:
    return [
        Job(
            Key(f"diagrams/{element}/{loops}", tuple[Diagram, ...]),
            _diagrams,
            settings,
            model,
            element,
            loops,
        )
        for element, loops in settings.selection.parts()
    ]


def loops_of(job: Job) -> int:
    """Of a job for diagrams or for their amplitudes."""
    return int(job.name.split("/")[2])


def _live(inputs: Inputs, key: Diagrams) -> list[Diagram]:
    return [diagram for diagram in inputs.read(key) if diagram.colours]


def _outline(inputs: Inputs, keys: tuple[Diagrams, ...]) -> Outline:
    lists = [_live(inputs, key) for key in keys]
    return Outline(plan_families(d for each in lists for d in each), tuple(map(len, lists)))


def outline_job(diagrams: list[Job]) -> Job:
    return Job(OUTLINE, _outline, tuple(job.key for job in diagrams))


def _amplitudes(
    inputs: Inputs, key: Diagrams, outline: Key[Outline], settings: Settings, start: int
) -> tuple[Amplitude, ...]:
    chosen = _live(inputs, key)[start : start + DIAGRAMS_PER_BATCH]
    return evaluate(chosen, inputs.read(outline).families, settings.conventions)


def amplitude_jobs(settings: Settings, diagrams: list[Job], outline: Outline) -> list[Job]:
    return [
        Job(
            Key(f"{job.name.replace('diagrams', 'amplitudes')}/{batch}", tuple[Amplitude, ...]),
            _amplitudes,
            job.key,
            OUTLINE,
            settings,
            start,
        )
        for job, count in zip(diagrams, outline.counts, strict=True)
        for batch, start in enumerate(range(0, count, DIAGRAMS_PER_BATCH))
    ]


def _family_sum(inputs: Inputs, keys: tuple[Amplitudes, ...], name: str) -> Amplitude | None:
    shares = (share for key in keys for share in inputs.read(key) if share.family.name == name)
    return next(iter(merge(shares)), None)


def sum_job(family: OperatorFamily, amplitudes: list[Job]) -> Job:
    """The value is None for a family in which everything cancels."""
    keys = tuple(job.key for job in amplitudes if loops_of(job) == family.loops)
    return Job(Key(f"integrals/{family.name}", Amplitude | None), _family_sum, keys, family.name)
