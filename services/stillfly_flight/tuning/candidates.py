"""Other gains to try in flight, each of which the linear model finds plausible."""

from collections.abc import Collection, Iterator

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.tuning.closed_loop import LAG, LEAD, UNSTABLE_PER_S, ClosedLoop
from stillfly_flight.tuning.linear_tuning import Coordinates, bank_rivals, descend

# Saturation calls for gentler gains than the linear cost chose, a slow recovery for firmer ones.
_EFFORTS = (10.0, 0.1, 100.0, 0.01)
_DRAWS = 30
# A lead and a lag that cancel start here, from where they can part to damp a quick mode.
_IDLE_LEAD_S = 0.2


def reweighted(
    system: ClosedLoop, gains: Array, free: Collection[int], blame: Array
) -> Iterator[Array]:
    """The linear model's optima at other costs of effort, and from other starts.

    Every loop gets its lead-lag. The cost changes first for the loop that is most to `blame`.
    """
    gains = gains.copy()
    for index in free:
        if not system.loops[index].damper and gains[index, LEAD] == gains[index, LAG]:
            gains[index, [LEAD, LAG]] = _IDLE_LEAD_S
    every = Coordinates(system.loops, gains, free, wide=True)
    worst = max(free, key=lambda index: blame[index])
    gains = descend(system, gains, every, 60)[1]
    yield gains
    for effort in _EFFORTS:
        yield descend(system, gains, every, 40, system.effort_on(worst, effort))[1]
    for effort in _EFFORTS if len(free) > 1 else ():
        yield descend(system, gains, every, 40, effort)[1]
    for index in free:
        if system.loops[index].aim == "bank":
            for rival in bank_rivals(system, gains, index):
                yield descend(system, rival, every, 40)[1]


class Mutations:
    """A (1+1) evolution strategy on one loop at a time, which skips what is surely unstable."""

    def __init__(self, system: ClosedLoop, reference: Array, free: Collection[int]) -> None:
        self.system, self.free = system, list(free)
        self.coordinates = Coordinates(system.loops, reference, free, wide=True)
        self.owners = np.nonzero(self.coordinates.mask)[0]
        self.random = np.random.default_rng(0)
        self.size = 0.7
        self._step = np.zeros(len(self.owners))
        self._go_on = False

    def propose(self, best: Array, blame: Array) -> Array:
        """A loop is chosen as often as it is to `blame`."""
        z, chances = self.coordinates.encode(best), blame[self.free] / blame[self.free].sum()
        allowed = max(self.system.growth_rate(best), UNSTABLE_PER_S)
        for draw in range(_DRAWS):
            if draw or not self._go_on:
                chosen = self.owners == self.random.choice(self.free, p=chances)
                size = self.size * np.exp(0.6 * self.random.normal())
                self._step = size * self.random.normal(size=len(z)) * np.where(chosen, 1, 0.2)
            moved = np.clip(z + self._step, *np.array(self.coordinates.bounds).T)
            gains = self.coordinates.decode(moved, best)
            if self.system.growth_rate(gains) <= allowed:
                break
        return gains

    def learn(self, better: bool) -> None:
        """A step that helped is taken again. The size keeps about one step in five helping."""
        self._go_on = better
        self.size = min(max(self.size * (1.3 if better else 0.94), 0.15), 1.2)
