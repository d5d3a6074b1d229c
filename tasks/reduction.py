"""Jobs that sample a recorded reduction, and reconstruct its coefficients modulo one prime."""

from dataclasses import dataclass
from typing import Any

from mellinflow.modular.field import Integers
from mellinflow.reduction.replay import Replay
from mellinflow.reduction.sampling import Survey, Table, reconstruct, sample, survey
from mellinflow.store.store import Key
from mellinflow.tasks.job import Inputs, Job

PARTS = ("targets", "derivatives")

Source = tuple[Key[Any], str, int]
"""An entry with a method `replay(part, prime)`, and these two arguments."""


def _replay(inputs: Inputs, source: Source) -> Replay:
    key, part, prime = source
    replay: Replay = inputs.read(key).replay(part, prime)
    return replay


def _survey(inputs: Inputs, source: Source, seed: int) -> Survey:
    return survey(_replay(inputs, source), seed)


def _samples(inputs: Inputs, source: Source, plan: Key[Survey], batch: int) -> Integers:
    return sample(_replay(inputs, source), inputs.read(plan), batch)


def _table(
    inputs: Inputs, source: Source, plan: Key[Survey], samples: tuple[Key[Integers], ...]
) -> Table:
    replay = _replay(inputs, source)
    return reconstruct(replay, inputs.read(plan), [inputs.read(key) for key in samples])


@dataclass(frozen=True)
class Sampling:
    """One part of a record. `name` is "family/p<prime>", and the seed chooses the points."""

    name: str
    record: Key[Any]
    part: str
    prime: int
    seed: int

    @property
    def _source(self) -> Source:
        return self.record, self.part, self.prime

    @property
    def result(self) -> Key[Table]:
        return Key(f"reconstruction/{self.name}/{self.part}", Table)

    def survey(self) -> Job:
        key: Key[Survey] = Key(f"denominators/{self.name}/s{self.seed}/{self.part}", Survey)
        return Job(key, _survey, self._source, self.seed)

    def samples(self, batches: int) -> list[Job]:
        path, plan = f"samples/{self.name}/s{self.seed}/{self.part}", self.survey().key
        return [
            Job(Key(f"{path}/{n}", Integers), _samples, self._source, plan, n)
            for n in range(batches)
        ]

    def table(self, batches: int) -> Job:
        samples = tuple(job.key for job in self.samples(batches))
        return Job(self.result, _table, self._source, self.survey().key, samples)
