"""Count the verdicts that change with how a random failure case is put.

python benchmarks/verdicts.py FIRST_SEED COUNT
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.verdicts import disagreements, draw


def main(first: int, count: int) -> None:
    verdicts, tried, differing = Counter(), Counter(), Counter()
    for seed in range(first, first + count):
        case = draw(seed)
        verdicts[case.verdict()] += 1
        for change, pair in (found := disagreements(case)).items():
            tried[change] += 1
            if pair:
                differing[change] += 1
                print(f"seed {seed}, {change}: {pair[0]}, then {pair[1]}. {case}", flush=True)
        print(f"seed {seed}: {case.verdict()}; tried {', '.join(found)}", flush=True)
    print(", ".join(f"{number} {verdict}" for verdict, number in verdicts.most_common()))
    for change, number in tried.items():
        print(f"{change}: {differing[change]} of {number} verdicts changed")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
