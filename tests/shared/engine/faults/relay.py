"""`relay.py PORT TARGET...` forwards a loopback port. Stopping it cuts off those behind it."""

import asyncio
import contextlib
import sys


async def pump(reader, writer):
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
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
