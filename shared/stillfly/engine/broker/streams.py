"""Creates streams, with as many copies as the broker can keep."""

from __future__ import annotations

from typing import Any

from nats.js.errors import APIError

from stillfly.engine.broker.connection import Connection, log
from stillfly.errors import BrokerError

_CLUSTER_COPIES = 3
_STREAM_EXISTS = 10058
_NOT_A_CLUSTER = 10074
_TOO_FEW_NODES = 10005


async def ensure_stream(connection: Connection, config: dict[str, Any], patience_s: float) -> int:
    """Create a stream, unless it exists: then it stays as its operator has set it.

    Only STILLFLY_REPLICAS changes a stream, and only to more copies. Returns how many copies a
    cluster keeps of it, or 0 on a single broker.
    """
    name, wanted = config["name"], connection.settings.replicas
    try:
        info = await connection.api(f"STREAM.INFO.{name}", {}, patience_s)
    except APIError:
        info = await _create(connection, {"storage": "file", **config}, patience_s)
    if not info.get("cluster", {}).get("name"):
        return 0
    copies: int = info["config"]["num_replicas"]
    if wanted and copies < wanted:
        try:
            more = {**info["config"], "num_replicas": wanted}
            await connection.api(f"STREAM.UPDATE.{name}", more, patience_s)
        except APIError as error:
            log.warning("cannot keep %d copies of %s: %s", wanted, name, error.description)
        else:
            return wanted
    return copies


async def _create(
    connection: Connection, config: dict[str, Any], patience_s: float
) -> dict[str, Any]:
    name, wanted = config["name"], connection.settings.replicas
    choices = [wanted] if wanted else [1] if connection.embedded else [_CLUSTER_COPIES, 1]
    while True:
        request = {**config, "num_replicas": choices.pop(0)}
        try:
            return await connection.api(f"STREAM.CREATE.{name}", request, patience_s)
        except APIError as error:
            if error.err_code == _STREAM_EXISTS:
                return await connection.api(f"STREAM.INFO.{name}", {}, patience_s)
            if not choices or error.err_code not in (_NOT_A_CLUSTER, _TOO_FEW_NODES):
                raise BrokerError(f"cannot create {name}: {error.description}") from None
