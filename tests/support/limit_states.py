"""Limit states with known probabilities of failure, and a way to run them with no engine."""

import itertools
import math
from types import SimpleNamespace

from scipy import integrate, stats

from stillfly.studies.study import parse_study

tail = stats.norm.sf


def solve(document, **keys):
    """The outcome of a study that has no inner study."""
    return parse_study({**document, **keys}).run(SimpleNamespace(top=True))


def normal(mean=0.0, std=1.0):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def limit_state(formula, variables):
    """`variables` is a mapping, a list for x1, x2..., or a number of standard normals."""
    if isinstance(variables, int):
        variables = [normal()] * variables
    if isinstance(variables, list):
        variables = {f"x{i}": each for i, each in enumerate(variables, 1)}
    return {"kind": "limit-state", "variables": variables, "limit_state": formula}


def each(template, first, last, separator=" + "):
    return separator.join(template.replace("#", str(i)) for i in range(first, last + 1))


def expect(function, low=-12, high=12, points=None):
    """The mean of a function of one standard normal."""
    return integrate.quad(
        lambda x: function(x) * stats.norm.pdf(x), low, high, points=points, epsabs=0, limit=200
    )[0]


def either(*probabilities):
    return -math.expm1(sum(math.log1p(-p) for p in probabilities))


# Six problems of the TNO reliability problem repository, with its probabilities.
PUBLIC = {
    "R-S": (limit_state("x1 - x2", [normal(4), normal(2)]), 0.0786496),
    "axial-beam": (
        limit_state("x1 - x2/(100*pi)", [lognormal(300, 30), normal(75000, 5000)]),
        0.0291982,
    ),
    "RP8": (
        limit_state(
            "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6",
            [*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)],
        ),
        0.000789794,
    ),
    "RP22": (limit_state("2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", 2), 0.00420731),
    "RP75": (limit_state("3 - x1*x2", 2), 0.0098193),
    "four-branch": (
        limit_state(
            "min(3 + 0.1*(x1 - x2)**2 - (x1 + x2)/sqrt(2),"
            " 3 + 0.1*(x1 - x2)**2 + (x1 + x2)/sqrt(2),"
            " x1 - x2 + 7/sqrt(2), x2 - x1 + 7/sqrt(2))",
            2,
        ),
        0.0022228,
    ),
}

_IGNORED = f" + 0*({each('x#', 4, 25)})"

# Each probability is a closed form or a one-dimensional integral.
HARD = {
    "even odds": (limit_state("x1 + x2", 2), 0.5),
    "origin fails": (limit_state("abs(x1) - 1", 1), 1 - 2 * tail(1)),
    "plane, 1e-7": (limit_state(f"5.2*sqrt(10) - ({each('x#', 1, 10)})", 10), tail(5.2)),
    "plane, 100 variables": (limit_state(f"45 - ({each('x#', 1, 100)})", 100), tail(4.5)),
    "corner": (limit_state("max(3.3 - x1, 3.3 - x2)", 2), tail(3.3) ** 2),
    "corner, 20 variables": (limit_state(f"max({each('-x#', 1, 20, ', ')})", 20), 0.5**20),
    "wedge": (
        limit_state("4 - x2 + 5*abs(x1)", 2),
        2 * expect(lambda x: tail(4 + 5 * x), 0, 3),
    ),
    "four hyperbolas": (
        limit_state("12.5 - abs(x1*x2)", 2),
        4 * expect(lambda x: tail(12.5 / x), 0.1),
    ),
    "40 regions": (
        limit_state(f"5.5 - max({each('abs(x#)', 1, 20, ', ')})", 20),
        either(*[2 * tail(5.5)] * 20),
    ),
    "unlike scales": (
        limit_state("min(0.001*(5.2 - x1), 1000*(4.6 + x2))", 2),
        either(tail(5.2), tail(4.6)),
    ),
    "misleading slope": (
        limit_state("min(5.5 - x1, where(x2 < 4.4, 10, 4.4 - x2))", 2),
        either(tail(5.5), tail(4.4)),
    ),
    "hidden step among 25": (
        limit_state(f"where(x2 > 2.8 and x3 < -2.8, -1, 5 - x1){_IGNORED}", 25),
        either(tail(5), tail(2.8) ** 2),
    ),
    "hidden plane among 30": (
        limit_state(f"min(5.2 - x1, 100*(4.6*sqrt(29) - ({each('x#', 2, 30)})))", 30),
        either(tail(5.2), tail(4.6)),
    ),
    "hidden step, oblique": (
        limit_state(f"where({each('x#', 2, 21)} > 4.5*sqrt(20), -1, 5 - x1)", 21),
        either(tail(5), tail(4.5)),
    ),
    "hidden island": (
        limit_state("min(5 - x1, 100*(hypot(x1 + 2.5, x2 - 2.5) - 0.15))", 2),
        tail(5) + stats.ncx2.cdf(0.15**2, 2, 12.5),
    ),
    "hidden shell": (
        limit_state(f"min(5 - x1, 100*(65 - ({each('x#**2', 2, 21)})))", 21),
        either(tail(5), stats.chi2.sf(65, 20)),
    ),
    "sign alone": (limit_state("sign(4.5*sqrt(3) - x1 - x2 - x3)", 3), tail(4.5)),
    "thin slab": (limit_state("abs(x1 - 3.5) - 0.002 + 0*x2", 2), tail(3.498) - tail(3.502)),
    "shell, 20 variables": (
        limit_state(f"70 - ({each('x#**2', 1, 20)})", 20),
        stats.chi2.sf(70, 20),
    ),
    "shell in 3 of 25": (
        limit_state(f"32 - x1**2 - x2**2 - x3**2{_IGNORED}", 25),
        stats.chi2.sf(32, 3),
    ),
    "core": (limit_state(f"{each('x#**2', 1, 10)} - 0.4", 10), stats.chi2.cdf(0.4, 10)),
    "20 exponentials": (
        limit_state(f"{each('x#', 1, 20)} - 5", [{"distribution": "exponential", "mean": 1}] * 20),
        stats.gamma.cdf(5, 20),
    ),
    "paraboloid, 100 variables": (
        limit_state(f"0.1*({each('x#**2', 2, 100)}) - 4.5 - x1", 100),
        expect(lambda x: stats.chi2.cdf(45 + 10 * x, 99), -4.5),
    ),
    "ripples": (
        limit_state("4.5 - x2 + sin(5*x1)", 2),
        expect(lambda x: tail(4.5 + math.sin(5 * x)), -8, 8),
    ),
    "saddle": (
        limit_state("6 - x2 - 0.3*x1**2", 2),
        expect(lambda x: tail(6 - 0.3 * x**2), points=[-4, 0, 4]),
    ),
    "product": (
        limit_state("x1*x2 - 146.14", [normal(78064, 11710), normal(0.0104, 0.00156)]),
        expect(
            lambda x: tail((0.0104 - 146.14 / (78064 + 11710 * x)) / 0.00156),
            -6.66,
            points=[-5, -1.5],
        )
        + tail(6.66),
    ),
    "uniform corner": (
        limit_state("2.99 - x1 - x2 - x3", [{"distribution": "uniform", "low": 0, "high": 1}] * 3),
        0.01**3 / 6,
    ),
    "unused variables": (limit_state("4.8 - x7", 30), tail(4.8)),
    "nearly certain": (limit_state("x1 - 2.33", 1), tail(-2.33)),
    "both tails, 1e-9": (limit_state("6.1 - abs(x1)", 1), 2 * tail(6.1)),
    "plateau, 30 variables": (
        limit_state(f"min(0.5, 5.2 - ({each('x#', 1, 30)})/sqrt(30))", 30),
        tail(5.2),
    ),
    "hidden step, 100 variables": (
        limit_state(f"where({each('x#', 2, 100)} > 5*sqrt(99), -1, 5.2 - x1)", 100),
        either(tail(5), tail(5.2)),
    ),
    "steep mode, a core": (
        limit_state(f"min(4.8 - x1, 100*({each('x#**2', 2, 9)} - 0.15))", 9),
        either(tail(4.8), stats.chi2.cdf(0.15, 8)),
    ),
    "steep mode, in definitions": (
        {
            **limit_state("min(gentle, steep)", 14),
            "define": {
                "gentle": "5 - x1",
                "steep": "1e6*(1 - usage)",
                "usage": f"max(x2/6, min({each('x#', 3, 14, ', ')})/0.55)",
            },
        },
        either(tail(5), tail(6), tail(0.55) ** 12),
    ),
    "five in parallel": (limit_state(f"2 - min({each('x#', 1, 5, ', ')})", 5), tail(2) ** 5),
    "20 correlated modes": (
        {
            **limit_state(f"5.5 - max({each('x#', 1, 20, ', ')})", 20),
            "correlations": [
                {"between": [f"x{i}", f"x{j}"], "coefficient": 0.64}
                for i, j in itertools.combinations(range(1, 21), 2)
            ],
        },
        expect(lambda common: -math.expm1(20 * stats.norm.logcdf((5.5 - 0.8 * common) / 0.6))),
    ),
}
