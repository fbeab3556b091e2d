"""Earlier names of the modules that a lab's own `Model` or `Study` is written with."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "stillfly.belief": "stillfly.evidence.belief",
    "stillfly.context": "stillfly.studies.context",
    "stillfly.examples": "stillfly.studies.examples",
    "stillfly.formula": "stillfly.language.formula",
    "stillfly.functions": "stillfly.studies.function_models",
    "stillfly.output": "stillfly.report.export",
    "stillfly.paths": "stillfly.studies.overrides",
    "stillfly.requirement": "stillfly.language.requirement",
    "stillfly.session": "stillfly.hosting.session",
    "stillfly.source": "stillfly.studies.files",
    "stillfly.spec": "stillfly.language.spec",
    "stillfly.states": "stillfly.studies.states",
    "stillfly.units": "stillfly.language.units",
}


class AliasImporter:
    """For `sys.meta_path`: importing an earlier name gives the module that has taken its place."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
