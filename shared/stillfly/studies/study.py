"""The study interface: what every kind of study is, takes and gives."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from stillfly import service
from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import Spec, validate
from stillfly.studies.outcome import Outcome

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.files import Source


class Study(Spec):
    """The keys of one kind of study, and its behaviour.

    A subclass narrows `kind` to a Literal, adds its keys and implements `run` and `report`. Its
    module is imported to validate a file, so it imports heavy code inside those methods. Checks
    across keys belong in pydantic validators, so that bad input is refused before any work.
    """

    kind: str = Field(description="The kind of study.")
    title: str | None = Field(default=None, description="A name for reports and lists of runs.")

    # Heavy modules that a worker imports once, before it forks the children that run this kind.
    preload: ClassVar[tuple[str, ...]] = ()
    # Whether `--out` writes the tables as one workbook too.
    workbook: ClassVar[bool] = False

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        """Replace each file name in the unvalidated `document` by the file's content.

        This handles `model` and `study`; an override calls it too. It must accept a document that
        is already resolved, and leave a malformed one for validation to refuse.
        """
        if "model" in cls.model_fields:
            source.model(document, "model")
        if "study" in cls.model_fields:
            source.study(document, "study")

    def check_runnable(self) -> None:
        """Refuse, as a study is loaded, what an earlier release ran.

        A validator must not, since the report of a stored run parses its study. `run` checks too.
        """

    def metric_names(self) -> list[str] | None:
        """The metrics, if all are known before a run."""
        return None

    def rows_per_task(self) -> int:
        """How many variants of this study make one task when it is an inner study.

        Aim at 50 ms or more. The rows of a task run side by side and share their model calls.
        """
        return 1

    def run(self, context: Context) -> Outcome:
        """Compute the study, in a child process.

        After a crash this is called again and must make the same calls: no clock, no unseeded
        randomness. It raises `InputError` (with a path in the study) or `RunError`.
        """
        raise NotImplementedError

    def report(self, result: Result) -> Report:
        """The answer in a sentence, and plots, from a finished result alone."""
        raise NotImplementedError


def study_class(document: Any) -> type[Study]:
    """The class for a document's `kind`."""
    if not isinstance(document, dict):
        found = "nothing" if document is None else quote(document)
        raise InputError(f"a study is keys with values, beginning with 'kind'; found {found}")
    kinds, kind = service.kinds(), document.get("kind")
    if kind is None:
        for key in document:
            if key.strip().casefold() == "kind" and key != "kind":
                raise InputError("unknown key; did you mean 'kind'?", (key,))
        raise InputError(f"this key is required{suggest('', kinds)}", ("kind",))
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"unknown kind {quote(kind)}{suggest(kind, kinds)}", ("kind",))
    found_class: type[Study] = resolve_name(kinds[kind])
    return found_class


def parse_study(document: Any) -> Study:
    """Validate a resolved document as the kind that it names."""
    return validate(study_class(document), document)


def _check_inner(document: Any) -> Any:
    parse_study(document)
    return document


# The type of a field that holds another study: checked, and kept as a document to be overridden.
InnerStudy = Annotated[
    dict[str, Any],
    BeforeValidator(_check_inner),
    WithJsonSchema({"type": ["object", "string"], "x-stillfly": "study"}),
]
