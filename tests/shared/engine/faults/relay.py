"""`relay.py PORT TARGET...` forwards a loopback port. Stopping it cuts off those behind it.

RELAY_MBIT in the environment limits each direction to that many Mbit/s.
"""

import asyncio
import contextlib
import os
import sys

MBIT = float(os.environ.get("RELAY_MBIT", 0))


async def pump(reader, writer):
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
            if MBIT:
                await asyncio.sleep(len(data) * 8 / (MBIT * 1e6))
            writer.write(data)
    writer.close()


async def forward(reader, writer):
    for target in sys.argv[2:]:
        with contextlib.suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", int(target))
            await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))
            break
    writer.close()


async def main():
    await (await asyncio.start_server(forward, "127.0.0.1", int(sys.argv[1]))).serve_forever()


asyncio.run(main())
