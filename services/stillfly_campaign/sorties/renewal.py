"""The exact long-run campaign: each launch renews the process.

A fresh vehicle flies out, holds station and flies home, and can fail throughout. If it completes
its station time, its relief arrives as it leaves. If it aborts or is lost first, cover stops and
the next launch follows after the reaction time. An aborting vehicle turns straight for home.
"""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.quadrature import graded_nodes
from stillfly_campaign.markov.transient import Generator, evolve
from stillfly_campaign.sorties.vehicle import ABORT, DEGRADED, LOSS, Schedule, Totals, Vehicle


def renewal_campaign(vehicle: Vehicle, schedule: Schedule) -> Totals:
    """Each total is its expectation in one cycle, times the number of cycles."""
    chain, classes = vehicle.chain, vehicle.classes
    transit, relief = schedule.transit_h, schedule.relief_h
    on_mission, aborting = classes <= DEGRADED, classes == ABORT
    kept = on_mission[chain.source]
    mission = Generator(chain.size, chain.source[kept], chain.target[kept], chain.rate[kept])

    nodes, weights = graded_nodes(0.0, transit, 2 * chain.clock)
    times = np.concatenate([nodes, [transit, relief]])
    out = evolve(mission, np.eye(1, chain.size)[0], times)
    at_relief, outbound, on_station = out.at[-1], out.integral[:-1].sum(axis=0), out.integral[-1]
    # The chance of being lost within each of these times, from each state.
    doomed = evolve(chain, (classes == LOSS).astype(float), times[:-1], backward=True).at

    turns = aborting[mission.target]
    source, target, rate = mission.source[turns], mission.target[turns], mission.rate[turns]

    def abort_flow(probability: Array, then: Array) -> Array:
        return (probability[..., source] * then[..., target]) @ rate

    lost_aborting = float(
        weights @ abort_flow(out.at[:-2], doomed[:-1]) + abort_flow(on_station, doomed[-1])
    )
    lost = (
        at_relief[classes == LOSS].sum()
        + lost_aborting
        + (at_relief * doomed[-1])[on_mission].sum()
    )
    aborted = max(at_relief[aborting].sum() - lost_aborting, 0.0)

    # A cycle's gap in cover is the reaction time, plus the flight out of the vehicle that ended it.
    ends = ~on_mission[mission.target]
    ending_rate = np.bincount(mission.source[ends], mission.rate[ends], chain.size)
    flown_out = (weights * nodes) @ (out.at[:-2] @ ending_rate) + transit * on_station @ ending_rate
    cut_short = (outbound + on_station) @ ending_rate
    gap = float(schedule.reaction_h * cut_short + flown_out)
    cover = float(on_station[on_mission].sum())
    cycle = cover + gap
    sorties = schedule.duration_h / cycle
    return Totals(
        availability=cover / cycle,
        unavailability=gap / cycle,
        performance=float((on_station * vehicle.performance)[on_mission].sum()) / cycle,
        sorties=sorties,
        aborted=sorties * float(aborted),
        lost=sorties * float(lost),
    )
