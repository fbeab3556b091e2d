"""What the optimizer service offers."""

from stillfly.service import Service

SERVICE = Service(
    kinds={
        "optimize": "stillfly_optimizer.optimize.study:Optimize",
        "sweep": "stillfly_optimizer.sweep.study:Sweep",
    }
)
