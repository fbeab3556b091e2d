"""Stillfly: design aircraft that still fly when parts fail.

The names here are the Python interface. Each is imported on first use, to keep start-up quick.

language/  reading/  evidence/   what a study is written in, and how files are read
studies/                         what a study and a model are; start at `studies.study`
engine/                          runs them as tasks on NATS
report/  client/                 a result as a page or as files; the client of a server
hosting/  cli/                   processes that run the engine; the `stillfly` command
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from stillfly.aliases import AliasImporter
from stillfly.errors import InputError, RunError, StillflyError

if TYPE_CHECKING:
    from stillfly.client import Client
    from stillfly.hosting.session import Session, run
    from stillfly.result import Figure, Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.function_models import Variable, model
    from stillfly.studies.loader import load_study
    from stillfly.studies.model import Model
    from stillfly.studies.outcome import Outcome
    from stillfly.studies.states import StateResult
    from stillfly.studies.study import Study
    from stillfly.studies.uncertain import Uncertain

__all__ = [
    "Client",
    "Context",
    "Figure",
    "InputError",
    "Model",
    "Outcome",
    "Report",
    "Result",
    "RunError",
    "Session",
    "StateResult",
    "StillflyError",
    "Study",
    "Uncertain",
    "Variable",
    "load_study",
    "model",
    "run",
]

_MODULES = {
    "Client": "client",
    "Context": "studies.context",
    "Figure": "result",
    "Model": "studies.model",
    "Outcome": "studies.outcome",
    "Report": "result",
    "Result": "result",
    "Session": "hosting.session",
    "StateResult": "studies.states",
    "Study": "studies.study",
    "Uncertain": "studies.uncertain",
    "Variable": "studies.function_models",
    "load_study": "studies.loader",
    "model": "studies.function_models",
    "run": "hosting.session",
}

sys.meta_path.append(AliasImporter())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("stillfly")
    if name not in _MODULES:
        raise AttributeError(f"module 'stillfly' has no attribute {name!r}")
    return getattr(import_module(f"stillfly.{_MODULES[name]}"), name)
