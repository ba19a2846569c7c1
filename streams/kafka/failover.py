"""What aiokafka lacks in order to get past a dead or frozen broker promptly. It uses aiokafka's private parts."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.protocol.commit import OffsetCommitRequest
from aiokafka.protocol.group import JoinGroupRequest, SyncGroupRequest

from streams.kafka.clients import ANSWER_SECONDS, log

# Asking again would get the same answer.
REFUSALS = (
    errors.GroupAuthorizationFailedError,
    errors.TopicAuthorizationFailedError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidGroupIdError,
    errors.InvalidSessionTimeoutError,
)
RETRY_SECONDS = 0.2
_OFFSETS = "offsets"  # A connection of their own, since a broker answers in order and heartbeats must not wait.


class PromptClient(AIOKafkaClient):  # type: ignore[misc]
    """Stock gives every request as long as a rebalance may take, and opens one connection at a time."""

    _get_conn_lock = nullcontext()

    @classmethod
    def adopt(cls, client: Any) -> None:
        client.__class__ = cls
        client.join_seconds, client._request_timeout_ms = client._request_timeout_ms / 1000, ANSWER_SECONDS * 1000
        client.connecting = defaultdict(asyncio.Lock)

    async def _get_conn(self, node_id: int, *, group: Any = ConnectionGroup.DEFAULT, no_hint: bool = False) -> Any:
        lock = self.connecting[node_id, group]
        second = lock.locked()
        async with lock:
            if second and (node_id, group) not in self._conns:  # The attempt that it waited for has failed.
                return None
            return await super()._get_conn(node_id, group=group, no_hint=no_hint)

    async def send(self, node_id: int, request: Any, *, group: Any = ConnectionGroup.DEFAULT) -> Any:
        connection = await self._get_conn(node_id, group=group)
        if connection is None:
            raise errors.NodeNotReadyError(f"broker {node_id} cannot be reached")
        joining = isinstance(request, JoinGroupRequest | SyncGroupRequest)
        connection._request_timeout = self.join_seconds if joining else ANSWER_SECONDS
        try:
            if joining:
                return await self._while_listed(node_id, asyncio.ensure_future(connection.send(request)))
            return await connection.send(request)
        except TimeoutError as error:
            connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
            raise errors.RequestTimedOutError from error

    async def _while_listed(self, node_id: int, answer: asyncio.Future[Any]) -> Any:
        """A coordinator rightly keeps a member waiting for the others, but not once the cluster has dropped it."""
        try:
            while not (await asyncio.wait([answer], timeout=1))[0]:
                if all(broker.nodeId != node_id for broker in self.cluster.brokers()):
                    raise TimeoutError
                self.force_metadata_update()
            return answer.result()
        finally:
            answer.cancel()


class PersistentCoordinator(GroupCoordinator):  # type: ignore[misc]
    """Runs on the consumer's thread."""

    @classmethod
    def adopt(cls, coordinator: Any, on_refusal: Callable[[Exception], object]) -> None:
        coordinator.__class__, coordinator.on_refusal = cls, on_refusal

    async def _push_error_to_user(self, error: Exception) -> None:
        """Stock does nothing more until the error is collected, which Faust never does."""
        if isinstance(error, REFUSALS):
            self.on_refusal(error)
        else:
            log.warning("The group's coordinator failed, so the worker rejoins its group: %r", error)
        self.request_rejoin()
        await asyncio.sleep(RETRY_SECONDS)

    def keep_membership(self) -> None:
        """Stock leaves the group when nothing has been fetched for a while, as on a worker with no partitions."""
        self._subscription._last_fetch_ended = time.monotonic()

    async def publish(self, topic: str, offsets: Mapping[int, tuple[int, str]]) -> bool:
        """One attempt to commit offsets with their notes. Stock gives up its member id if a rebalance overtakes it."""
        if self.coordinator_id is None:
            return False
        entries = [(topic, [(number, *noted) for number, noted in offsets.items()])]
        retention = OffsetCommitRequest.DEFAULT_RETENTION_TIME
        request = OffsetCommitRequest(self.group_id, self.generation, self.member_id, retention, entries)
        try:
            answer = await self._client.send(self.coordinator_id, request, group=_OFFSETS)
        except errors.KafkaError:
            return False
        return not any(code for _, partitions in answer.topics for _, code in partitions)
