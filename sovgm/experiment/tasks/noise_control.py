"""Active noise control: the plant is the primary path, and e = d - (secondary path * y)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sovgm.experiment.spec import Scenario, SecondaryPath, Task
from sovgm.experiment.tasks.block import Block
from sovgm.experiment.tasks.identification import Identification


@dataclass(frozen=True)
class NoiseControl(Task):
    secondary_path: SecondaryPath = field()

    def lacks(self, scenario: Scenario) -> dict[str, str]:
        return {
            "plant": "in noise control the best filter is not the plant",
            "posterior": "in noise control the error also depends on earlier outputs",
            "test": "in noise control the error also depends on earlier outputs",
        }

    def blocks(
        self, scenario: Scenario, runs: range, span: int, edges: Sequence[int]
    ) -> Iterator[Block]:
        for block in Identification().blocks(scenario, runs, span, edges):
            yield Block(block.taps, block.noise, block.clean)
