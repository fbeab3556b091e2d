"""Makes a study self-contained: each file, example and function that it names is put in."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from stillfly import service
from stillfly.errors import InputError, quote, suggest, under
from stillfly.reading.located import locate
from stillfly.studies import examples
from stillfly.studies.files import Source
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.model import model_class
from stillfly.studies.study import study_class

MAX_STUDY_DEPTH = 8
MAX_STUDIES = 200


class StudySource(Source):
    """A source that also follows the studies and models which a document names."""

    def open_study(self, name: str) -> tuple[Any, Self]:
        """The unresolved document of a study file or an example, and the source for its files."""
        here, bundled = self, examples.files()
        if self.folder is None or not os.path.isfile(self.path(name)):
            if name in bundled:
                here, name = replace(self, folder=examples.folder()), bundled[name].name
            elif not Path(name).suffix and "/" not in name:
                raise InputError(
                    f"no file or example is named {quote(name)}{suggest(name, bundled)}"
                )
        path = here.path(name)
        read = service.reader_for(path.suffix)
        document = read(name, here) if read else here.document(name)
        if not isinstance(document, dict):
            raise InputError("a study is keys with values, beginning with 'kind'", file=name)
        if path.resolve() in self.within:
            raise InputError(f"the study {name!r} includes itself")
        # A reader has already resolved its own file, by names that are relative to `here`.
        inner = here if read else here.beside(name)
        return document, replace(inner, within=(*self.within, path.resolve()))

    def study(self, holder: dict[str, Any], key: str) -> None:
        with under(key):
            if isinstance(holder.get(key), str):
                holder[key], source = self.open_study(holder[key])
                source.resolve(holder[key])
            elif isinstance(holder.get(key), dict):
                replace(self, within=(*self.within, None)).resolve(holder[key])

    def resolve(self, document: Any) -> None:
        """Make a study document self-contained, in place."""
        self.findings.studies += 1
        if len(self.within) > MAX_STUDY_DEPTH:
            raise InputError(f"studies may nest {MAX_STUDY_DEPTH} deep")
        if self.findings.studies > MAX_STUDIES:
            raise InputError(f"a study may include {MAX_STUDIES} others")
        try:
            study_class(document).resolve(document, self)
        except InputError as error:
            if getattr(document, "file", None):
                locate(error, document)
            raise

    def model(self, holder: dict[str, Any], key: str) -> None:
        block = holder.get(key)
        if isinstance(block, dict) and isinstance(block.get("name"), str):
            with under(key):
                if block["name"] == "python":
                    self._adopt_function(block)
                model_class(block["name"]).resolve(block, self)

    def _adopt_function(self, block: dict[str, Any]) -> None:
        """Make a `python` model a named model that the process which loads the study serves."""
        if not self.allow_code:
            raise InputError(
                "a server runs no code that a request names; serve the function with "
                "`stillfly serve --model NAME=FILE.py:FUNCTION` and give NAME here",
                ("name",),
            )
        with under("function"):
            function = FunctionFile.parse(block.pop("function", None), self.folder or Path())
            block["name"] = function.model_name()
        self.findings.files.extend(function.files())
        self.findings.functions[block["name"]] = function
