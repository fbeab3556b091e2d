"""Solve equations within bounds, for functions that are costly and a little rough."""

from collections.abc import Callable

import numpy as np

from stillfly.arrays import Array


def gauss_newton(
    residual: Callable[[Array], Array],
    x: Array,
    low: Array,
    high: Array,
    steps: Array,
    tolerance: float,
) -> tuple[Array, float]:
    """Projected Gauss-Newton, which keeps a Jacobian for as long as it converges quickly.

    `x`, its bounds and the `steps` of its differences are vectors of one length. It gives the
    best `x` and the norm of the residual there.
    """
    r = residual(x)
    error = float(np.linalg.norm(r))
    jacobian = None
    turned = False
    for _ in range(40):
        if error < tolerance:
            break
        fresh = jacobian is None
        if jacobian is None:
            inward = np.where((x + steps > high) | (x + steps < low), -steps, steps)
            jacobian = np.array([(residual(x + h) - r) for h in np.diag(inward)]).T / inward
        step = np.linalg.lstsq(jacobian, -r, rcond=1e-8)[0]
        blocked = ((x <= low) & (step < 0)) | ((x >= high) & (step > 0))
        if blocked.any():
            step = np.linalg.lstsq(jacobian * ~blocked, -r, rcond=1e-8)[0]
        step /= max(1.0, 3 * np.abs(step[:6]).max(), np.abs(step).max())
        for length in (1.0, 0.5, 0.2, 0.05) if fresh else (1.0,):
            trial = np.clip(x + length * step, low, high)
            trial_r = residual(trial)
            if (trial_error := float(np.linalg.norm(trial_r))) < error:
                break
        gain = trial_error / error
        if gain < 1:
            x, r, error = trial, trial_r, trial_error
        if fresh:
            if gain > 0.995 and turned:
                break
            turned = gain > 0.995
        # Slopes are taken on the side to which we are going: a throttle's stop is a corner.
        steps = np.copysign(steps, step)
        if gain > 0.2:
            jacobian = None
    return x, error
