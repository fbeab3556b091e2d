"""A worker made from schemas/ alone, as one in another language would be.

It imports nothing of Stillfly's, takes every name from the AsyncAPI document, and checks every
message against the schemas. Usage: foreign_worker.py SCHEMAS_FOLDER NATS_URL
"""

import asyncio
import contextlib
import json
import sys
from pathlib import Path

import jsonschema
import nats
from nats.js.errors import KeyWrongLastSequenceError

OPERATION, VERSION = "model-foreign-pump", "v1"

folder, url = Path(sys.argv[1]), sys.argv[2]
API = json.loads((folder / "asyncapi.json").read_text())
MESSAGES = json.loads((folder / "messages.schema.json").read_text())
JETSTREAM = API["x-jetstream"]


def address(channel, **parameters):
    return API["channels"][channel]["address"].format(operation=OPERATION, **parameters)


def parameters_of(channel, subject):
    parts = zip(API["channels"][channel]["address"].split("."), subject.split("."), strict=True)
    return {name.strip("{}"): value for name, value in parts if name.startswith("{")}


def checked(name, message):
    jsonschema.validate(message, {**MESSAGES, "$ref": f"#/$defs/{name}"})
    return message


def answer(task):
    def state(design, failed):
        return {"outputs": {"flow": design["size"] * (40 if "pump" in failed else 100)}}

    designs = [{"states": [state(d, each) for each in task["states"]]} for d in task["designs"]]
    value = checked("ModelValue", {"designs": designs, "units": {"flow": "kg/s"}})
    return checked("Reply", {"format": 1, "value": value})


async def main():
    connection = await nats.connect(url)
    stream = connection.jetstream()
    results = await stream.key_value(JETSTREAM["resultsBucket"])
    woken, lanes = asyncio.Event(), {}

    async def offer(request):
        await request.respond(json.dumps(checked("Offer", {"version": VERSION})).encode())

    async def wake(_):
        woken.set()

    async def work(message):
        key = parameters_of("task", message.subject)["key"]
        reply = json.dumps(answer(checked("ModelTask", json.loads(message.data)))).encode()
        with contextlib.suppress(KeyWrongLastSequenceError):
            await results.create(key, reply)
        await message.ack_sync()
        await connection.publish(address("caller", key=key), reply)

    await connection.subscribe(address("serves"), cb=offer)
    await connection.subscribe(address("wake", version=VERSION, depth="*", priority="*"), cb=wake)
    while True:
        woken.clear()
        waiting = []
        for consumer in await stream.consumers_info(JETSTREAM["stream"]):
            lane = parameters_of("task", consumer.config.filter_subject)
            mine = (lane["operation"], lane["version"]) == (OPERATION, VERSION)
            if mine and (consumer.num_pending or consumer.num_ack_pending):
                waiting.append((lane["priority"], JETSTREAM["consumer"].format(**lane)))
        with contextlib.suppress(TimeoutError):
            if not waiting:
                await asyncio.wait_for(woken.wait(), 1)
                continue
            _, name = min(waiting)
            if name not in lanes:
                lanes[name] = await stream.pull_subscribe_bind(name, JETSTREAM["stream"])
            await work(*await lanes[name].fetch(1, timeout=1))


asyncio.run(main())
