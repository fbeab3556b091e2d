"""From a request's body to a valid study that names no code and no file."""

from __future__ import annotations

from typing import Any

from starlette.requests import ClientDisconnect, Request

from stillfly.api import name_of
from stillfly.errors import InputError, quote, suggest
from stillfly.reading.documents import parse_document
from stillfly.reading.text import decode
from stillfly.studies import examples
from stillfly.studies.loader import LoadedStudy, load_study
from stillfly_gateway.errors import MediaTypeError, RequestError, TooLargeError

MAX_STUDY_BYTES = 16 * 2**20
MAX_TITLE_CHARACTERS = 200


async def read_body(request: Request, limit: int = MAX_STUDY_BYTES) -> bytes:
    """A JSON or YAML body. The types that a form on another site could send are refused."""
    media_type = request.headers.get("content-type", "json").partition(";")[0].strip().lower()
    if not media_type.endswith(("json", "yaml", "yml")):
        raise MediaTypeError(
            f"send 'Content-Type: application/yaml' or application/json, not {quote(media_type)}"
        )
    too_large = TooLargeError(f"this request may hold {limit >> 20} MiB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise RequestError("the request ended early") from None
    return bytes(body)


def accept_body(body: bytes) -> LoadedStudy:
    warnings: list[str] = []
    study = accept_study(parse_document(decode(body, None, warnings)))
    study.findings.warnings[:0] = warnings
    return study


def accept_study(study: Any) -> LoadedStudy:
    """A study from outside: a document, or the name of a bundled example.

    Nothing may be overridden in an example here. Its files are read from the server's disk, so
    an override could name any other file there.
    """
    if isinstance(study, str):
        if study not in examples.files():
            raise InputError(
                f"expected a study or an example's name, not {quote(study)}; a server reads no "
                f"files{suggest(study, examples.files())}"
            )
    elif not isinstance(study, dict):
        found = "nothing" if study is None else quote(study)
        raise InputError(f"a study is keys with values, beginning with 'kind'; found {found}")
    return load_study(study, allow_files=False, allow_code=False)


def title_of(document: dict[str, Any], otherwise: str | None = None) -> str | None:
    """A study's title, cut to what a list of runs can show."""
    title = document.get("title") or otherwise or name_of(document) or ""
    return title[:MAX_TITLE_CHARACTERS] or None
