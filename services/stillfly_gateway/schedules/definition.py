"""A schedule as its user writes it, and as it is stored."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, AwareDatetime, ConfigDict, Field

from stillfly import service
from stillfly.api import Schedule, Tick
from stillfly.errors import InputError, quote, under
from stillfly.language.spec import Spec, keys_of, validate
from stillfly.reading.documents import parse_document
from stillfly.reading.located import locate
from stillfly.reading.text import decode
from stillfly.studies.loader import LoadedStudy
from stillfly.studies.study import parse_study, study_class
from stillfly_gateway.runs.intake import accept_study
from stillfly_gateway.schedules.timetable import check_cron, check_timezone
from stillfly_gateway.schedules.webhooks import AllowedWebhooks
from stillfly_gateway.storage.records import Record


def _check_time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
        raise InputError(f"expected a time on the 24-hour clock, such as 06:30, not {quote(text)}")
    return text.zfill(5)


class ScheduleDefinition(Spec):
    """A study, and when to run it."""

    study: dict[str, Any] | str = Field(
        description="A study, its YAML text, or the name of an example.", examples=["pumps"]
    )
    cron: Annotated[str, AfterValidator(check_cron)] = Field(
        description="Minute, hour, day of month, month and day of week; or @daily and its kin.",
        examples=["0 22 * * 1-5"],
    )
    timezone: Annotated[str, AfterValidator(check_timezone)] = Field(
        default="UTC", description="The IANA zone of `cron` and `stop`, such as Europe/London."
    )
    stop: Annotated[str, AfterValidator(_check_time_of_day)] | None = Field(
        default=None, description="HH:MM. A run still going then ends, and keeps its finished rows."
    )
    new_seed: bool = Field(default=False, description="Give each run a seed of its own.")
    webhook: str | None = Field(
        default=None, max_length=2000, description="A URL that is told when a run has finished."
    )
    paused: bool = Field(default=False, description="Keep the schedule, but start no runs.")


def accept_schedule(
    body: bytes, webhooks: AllowedWebhooks
) -> tuple[ScheduleDefinition, LoadedStudy]:
    document = parse_document(decode(body))
    try:
        definition = validate(ScheduleDefinition, document)
        given = document["study"]
        with under("study"):
            study = accept_study(parse_document(given) if isinstance(given, str) else given)
        if definition.new_seed:
            parse_study(with_seed(study.document, 1))
        if definition.webhook is not None:
            webhooks.check(definition.webhook)
    except InputError as error:
        raise locate(error, document) from None
    return definition, study


def with_seed(study: dict[str, Any], seed: int) -> dict[str, Any]:
    """A copy of `study` with `seed` set in each study within it that takes one.

    A model's seed is set only where it is given, since a new one makes the model run again.
    """
    seeded = json.loads(json.dumps(study))
    takers = []
    for each in (seeded, *_inner_studies(seeded)):
        if "seed" in keys_of(study_class(each)):
            takers.append(each)
        if "seed" in (each.get("model") or ()):
            takers.append(each["model"])
    if not takers:
        raise InputError("this study draws no random numbers, so it has no seed", ("new_seed",))
    for taker in takers:
        taker["seed"] = seed
    return seeded


def _inner_studies(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The studies that a study runs, among them those that give its rates."""
    for key, child in node.items():
        if isinstance(child, dict):
            if key == "study" and str(child.get("kind")) in service.kinds():
                yield child
            yield from _inner_studies(child)


class TickRecord(Tick):
    """`launched` says that the run exists. Until then any gateway may create it."""

    model_config = ConfigDict(extra="allow")

    launched: bool = False
    stop_at: AwareDatetime | None = None
    webhook_attempts: int = 0
    webhook_due: AwareDatetime | None = None

    def public(self) -> Tick:
        return Tick(**{name: getattr(self, name) for name in Tick.model_fields})


class ScheduleRecord(Record, Schedule):
    """`study` is the key of the stored study. `ticks` are the latest, oldest first."""

    study: str
    ticks: list[TickRecord] = []  # noqa: RUF012

    def public(self) -> Schedule:
        fields = {name: getattr(self, name) for name in Schedule.model_fields}
        return Schedule(**{**fields, "last": self.ticks[-1].public() if self.ticks else None})
