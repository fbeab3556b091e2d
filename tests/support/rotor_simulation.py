"""A multirotor's flight in still air without JSBSim, from the equations of docs/rotors.md.

It is in SI units and continuous in time. Only the trims and the gains come from Stillfly.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from stillfly_flight.control.feedback import SIGNALS

FT, GRAVITY, DENSITY = 0.3048, 9.80665, 1.225
UP = np.array([0.0, 0.0, -1.0])


class Multirotor:
    """Equal, upright rotors at `hubs` (forward, right, down), with `spins` of 1 for ccw."""

    def __init__(self, mass, inertia, hubs, spins, thrust, torque_ratio, diameter, lag, drag_area):
        self.__dict__.update(locals())
        self.induced = np.sqrt(thrust / (2 * DENSITY * np.pi / 4 * diameter**2))

    def loads(self, velocity, rates, commands):
        speed = np.sqrt(np.maximum(commands, 1e-20))
        flow = (velocity + np.cross(rates, self.hubs)) / self.induced
        climb = np.maximum(-flow[:, 2], -speed)
        through = np.sqrt(flow[:, 0] ** 2 + flow[:, 1] ** 2 + (speed + climb / 3) ** 2)
        lift = speed * (2 * speed - climb) * through / (speed + through)
        forces = self.thrust * (np.outer(lift, UP) - 0.08 * speed[:, None] * flow * [1, 1, 0])
        full_speed = self.induced / 0.07 / (self.diameter / 2)
        torques = speed * (speed - 2 * self.spins * rates[2] / full_speed)
        moment = np.cross(self.hubs, forces).sum(axis=0)
        moment[2] += self.torque_ratio * self.thrust * self.spins @ torques
        drag, arm = DENSITY / 2 * self.drag_area, np.linalg.norm(self.hubs, axis=1).max()
        force = forces.sum(axis=0) - drag * np.linalg.norm(velocity) * velocity * [1, 1, 2]
        return force, moment - drag / 2 * arm**3 * np.abs(rates) * rates

    def slopes(self, _, state, law, working):
        place, velocity, angles, rates, sums, lagged = np.split(state, [3, 6, 9, 12, 16])
        expected, actual = np.split(lagged, 2)
        demand, summed = demands(law, place, velocity, angles, rates, sums, expected)
        turn = Rotation.from_euler("xyz", angles).as_matrix()
        force, moment = self.loads(velocity @ turn, rates, actual)
        (bank, pitch, _), (p, q, r) = angles, rates
        yawing = (q * np.sin(bank) + r * np.cos(bank)) / np.cos(pitch)
        return [
            *velocity,
            *turn @ force / self.mass - GRAVITY * UP,
            *(p + yawing * np.sin(pitch), q * np.cos(bank) - r * np.sin(bank), yawing),
            *(moment - np.cross(rates, self.inertia * rates)) / self.inertia,
            *summed,
            *(demand - expected) / self.lag,
            *(demand * working - actual) / self.lag,
        ]

    def fly(self, laws, working, fails_s, times):
        """The state at `times`: the place in m, its rate, and the attitude in rad."""
        sound, failed = laws
        state = np.concatenate([np.zeros(16), sound.trim.commands, sound.trim.commands])
        phases = [(0.0, sound, 1.0), (fails_s, sound, working), (failed.start_s, failed, working)]
        found = np.zeros((len(state), len(times)))
        for (start, law, works), end in zip(
            phases, (fails_s, failed.start_s, times[-1]), strict=True
        ):
            state[12:16] *= law is sound
            flown = solve_ivp(
                self.slopes, (start, end), state, args=(law, works), rtol=1e-5, dense_output=True
            )
            within, state = (times >= start) & (times <= end), flown.y[:, -1].copy()
            found[:, within] = flown.sol(times[within])
        return found


def demands(law, place, velocity, angles, rates, sums, expected):
    """The rotors' commands, and the rates of the four integrals."""
    trim, (feedback,) = law.trim, law.feedbacks
    level = Rotation.from_euler("z", angles[2]).as_matrix()
    errors = [
        *place @ level / FT,
        *velocity @ level / FT,
        *angles - [trim.bank, trim.pitch, 0],
        *rates - trim.rates,
        *sums[:3] @ level,
        sums[3],
    ]
    signals, shares = dict(zip(SIGNALS, errors, strict=True)), {}
    for names, rows in feedback.limits.items():
        share = 1 / max(1, *rows @ [signals[name] for name in names])
        shares |= dict.fromkeys(names, share)
    eased = [signals[name] * shares.get(name, 1) for name in SIGNALS]
    free, found = list(trim.free), trim.commands.copy()
    found[free] -= feedback.gains @ eased + feedback.lag_gains @ (expected - trim.commands)[free]
    waits = np.array([shares[name] for name in ("ahead", "right", "down", "heading")]) ** 2
    return np.clip(found, 0, 1), waits * [*place / FT, angles[2]]
