"""Brokers of the suite's own, which the workers reach through a relay that can delay or withhold."""

import asyncio
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

from scripts.broker import HOST, Broker, Cluster, free_port

# How often the broker looks for work of each kind. The limits themselves stay as they are.
PROMPT = {"transaction.abort.timed.out.transaction.cleanup.interval.ms": 500, "log.cleaner.backoff.ms": 250}


class Relay:
    def __init__(self, targets):
        """`targets` gives, for each port of its own, the port behind it."""
        self.address = ",".join(f"{HOST}:{port}" for port in targets)
        self.round_trip = 0.0  # Seconds added, half each way.
        self.mute = False  # Requests get through, and their answers wait.
        self._targets = targets
        self._closed = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self._thread.start()

    def close(self):
        self._closed = True
        self._thread.join()

    async def _serve(self):
        servers = [await asyncio.start_server(partial(self._connect, to), HOST, at) for at, to in self._targets.items()]
        while not self._closed:
            await asyncio.sleep(0.1)
        for server in servers:
            server.close()

    async def _connect(self, target, from_client, to_client):
        with suppress(OSError, asyncio.CancelledError):
            from_broker, to_broker = await asyncio.open_connection(HOST, target)
            await asyncio.gather(self._carry(from_client, to_broker, False), self._carry(from_broker, to_client, True))
        to_client.close()

    async def _carry(self, source, sink, answers):
        """What was sent before a connection broke still arrives, as on a real network."""
        on_the_way = asyncio.Queue()

        async def receive():
            with suppress(OSError):
                while data := await source.read(2**18):
                    on_the_way.put_nowait((time.monotonic() + self.round_trip / 2, data))
            on_the_way.put_nowait(None)

        receiving = asyncio.create_task(receive())
        with suppress(OSError):
            while item := await on_the_way.get():
                if (left := item[0] - time.monotonic()) > 0:
                    await asyncio.sleep(left)
                while answers and self.mute:
                    await asyncio.sleep(0.02)
                sink.write(item[1])
                await sink.drain()
        receiving.cancel()
        sink.close()


class Network:
    def __init__(self, cluster, relay):
        self.cluster, self.relay = cluster, relay


@contextmanager
def network(folder, settings=None, size=3):
    brokers, targets = [], {}
    for node in range(1, size + 1):
        port = free_port()
        listener = {"listeners": {"RELAYED": "PLAINTEXT"}, "advertised": {"RELAYED": port}}
        number = node if size > 1 else None
        brokers.append(Broker(folder / str(node), PROMPT | (settings or {}), node=number, **listener))
        targets[port] = brokers[-1].ports["RELAYED"]
    with Cluster(brokers) as cluster:
        relay = Relay(targets)
        try:
            yield Network(cluster, relay)
        finally:
            relay.close()
