import signal
import sys
import time

from support.processes import wait_for

WAITER = """
import asyncio, sys, time
from stillfly import clock

async def main():
    start, awake = time.monotonic(), clock.awake()
    try:
        async with clock.timeout(2):
            print("waiting", file=sys.stderr, flush=True)
            await asyncio.sleep(60)
    except TimeoutError:
        print([time.monotonic() - start, clock.awake() - awake])

asyncio.run(main())
"""


def test_a_pause_does_not_count_towards_a_deadline(processes):
    waiter = processes.spawn(sys.executable, "-c", WAITER)
    wait_for(lambda: "waiting" in waiter.log)
    waiter.send_signal(signal.SIGSTOP)
    time.sleep(3)
    waiter.send_signal(signal.SIGCONT)
    wall_s, awake_s = waiter.result()
    assert awake_s >= 2
    assert wall_s - awake_s >= 1.9
