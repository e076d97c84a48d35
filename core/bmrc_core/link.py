"""A connection to the broker that mends itself, driven by its owner's thread through `poll`.

There is no network thread to hand the interpreter over to, or to die unnoticed.
Only the blocking connect runs aside, so that an absent broker never delays sampling.
"""

import contextlib
import select
import socket
import ssl
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from bmrc_core import topics, trouble
from bmrc_core.echo import Echo
from bmrc_core.endpoint import Endpoint
from bmrc_core.logs import Throttle, get_logger
from bmrc_core.messages import Message, Request, Status, Text

FIRST_RETRY_S, LAST_RETRY_S = 0.2, 1.0
HANDSHAKE_S = 5.0
UPKEEP_S = 0.5
FAREWELL_S = 0.5
MAX_BACKLOG_BYTES = 4 << 20
LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")


class Listener(Protocol):
    """Called from within `Link.poll`, and free to publish."""

    def link_up(self) -> None:
        """Connected and subscribed."""

    def link_down(self) -> None: ...

    def received(self, station_id: str, message: Message) -> None: ...


class Link:
    """Only `post` may be called from another thread or a signal handler.

    A status on the will's topic, and a request that matches `asks`, must come back, or `trouble` says so.
    """

    def __init__(
        self,
        broker: Endpoint,
        client_id: str,
        subscriptions: Sequence[topics.Subscription],
        listener: Listener,
        will: topics.Packet | None = None,
        asks: topics.Subscription | None = None,
    ) -> None:
        self.online = False
        # When nothing was last waiting to be read.
        self.drained_at = time.monotonic()
        # A message on a topic that this refuses is dropped unread.
        self.admits: Callable[[str], bool] | None = None
        self.counters = Counter(dict.fromkeys(("connects", "received", "sent", "unsent", "junk"), 0))
        self._broker, self._client_id, self._will = broker, client_id, will
        self._subscriptions, self._listener = subscriptions, listener
        self._echo = Echo(will)
        self._echoed = topics.Subscription(will.topic) if will else asks
        # A broker may deliver a message once for each filter that it matches.
        covered = self._echoed is None or self._wants(self._echoed.filter)
        self._for_echo = [self._echoed] if self._echoed and not covered else []
        self._unconnected: Text | None = None
        self._log = get_logger(client=client_id, broker=str(broker))
        self._throttle = Throttle(self._log)
        self._client: Client | None = None
        self._dialling = self._subscribed = False
        self._broken: Text | str | None = None
        self._retry_s = FIRST_RETRY_S
        self._upkeep_at = self._give_up_at = 0.0
        self._backlog_bytes = 0
        self._awaited: set[int] = set()
        self._inbox: deque[MQTTMessage] = deque()
        self._posted: deque[Callable[[], object]] = deque()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)

    @property
    def trouble(self) -> Text | None:
        """Why the broker cannot be used. A denied publish or a clone can be so while `online`."""
        return self._echo.trouble or self._unconnected

    def post(self, work: Callable[[], object]) -> None:
        """Has `poll` run `work` at once, on the polling thread."""
        self._posted.append(work)
        # A full bell is already ringing, and a closed one has nobody to wake.
        with contextlib.suppress(OSError):
            self._bell_push.send(b"!")

    def publish(self, station_id: str, message: Message) -> bool:
        """False where the message was dropped. Nothing is kept for a later connection."""
        packet = topics.encode(station_id, message)
        sent = self._send(packet)
        if sent and isinstance(message, Status | Request):
            self._expect_echo(packet)
        self.counters["sent" if sent else "unsent"] += 1
        return sent

    def poll(self, timeout_s: float) -> bool:
        """Waits at most `timeout_s` and takes in at most one packet. True if more may be waiting."""
        now = time.monotonic()
        if now >= self._upkeep_at:
            self._upkeep(now)
        busy = self._exchange(max(0.0, min(timeout_s, self._upkeep_at - now)))
        if not busy:
            self.drained_at = now
        for _ in range(len(self._posted)):
            self._posted.popleft()()
            # A packet may have come while it ran.
            busy = True
        self._notice_change()
        while self.online and self._inbox:
            self._deliver(self._inbox.popleft())
        return busy

    def close(self, *, cleanly: bool = True) -> None:
        """A clean close waits briefly for acknowledgements; any other has the broker send the will."""
        if cleanly and self._client and self.online:
            give_up_at = time.monotonic() + FAREWELL_S
            while not self._broken and (left := give_up_at - time.monotonic()) > 0:
                unfinished = self._awaited or self._client.want_write()
                if not self._exchange(left if unfinished else 0) and not unfinished:
                    break
            self._client.disconnect()
        self._hang_up()
        self.online = False
        self._bell.close()
        self._bell_push.close()

    def _expect_echo(self, packet: topics.Packet) -> None:
        if self._echoed and topic_matches_sub(self._echoed.filter, packet.topic):
            self._echo.sent(packet, time.monotonic())

    def _check_echo(self) -> None:
        # An echo that may be waiting in our own backlog says nothing about the broker.
        lost = self._echo.overdue(self.drained_at)
        # A status is said again, to learn when the access list is mended. A request must not run twice.
        if lost and lost.retain and self._send(lost):
            self._expect_echo(lost)
        if cause := self._echo.trouble:
            self._throttle.warning("the broker cannot be used", cause=cause.en)

    def _send(self, packet: topics.Packet) -> bool:
        if not self.online or self._client is None or self._broken:
            return False
        if len(packet.payload) > topics.MAX_PAYLOAD_BYTES:
            self._throttle.warning("message too long to send", topic=packet.topic)
            return False
        if not self._client.want_write():
            self._backlog_bytes = 0
        self._backlog_bytes += len(packet.payload)
        if self._backlog_bytes > MAX_BACKLOG_BYTES:
            # A new connection restates what is retained; a silent gap in this one would not.
            self._broken = "the broker has stopped reading"
            return False
        receipt = self._client.publish(*packet)
        if receipt.rc != MQTTErrorCode.MQTT_ERR_SUCCESS:
            self._broken = "the broker takes no more messages"
            return False
        if packet.qos:
            self._awaited.add(receipt.mid)
        return True

    def _exchange(self, timeout_s: float) -> bool:
        client = self._client
        stream = client.socket() if client else None
        readers: list[Any] = [self._bell, stream] if stream else [self._bell]
        writers = [stream] if client and stream and client.want_write() else []
        decrypted = isinstance(stream, ssl.SSLSocket) and stream.pending() > 0
        # poll and epoll round the timeout up to a millisecond; select does not.
        readable, writable, _ = select.select(readers, writers, (), 0 if decrypted else timeout_s)
        if self._bell in readable:
            self._bell.recv(4096)
        incoming = decrypted or stream in readable
        if client and (incoming or writable):
            try:
                if incoming:
                    _acknowledge_promptly(stream)
                    client.loop_read()
                if client.want_write():
                    client.loop_write()
            except Exception as error:
                # paho lets a malformed packet out as any of several exceptions.
                self._broken = f"the peer does not speak MQTT: {error!r}"
            if client.socket() is None:
                self._broken = self._broken or "the connection was closed"
        return incoming

    def _upkeep(self, now: float) -> None:
        self._upkeep_at = now + UPKEEP_S
        if self._client:
            self._check_echo()
            self._client.loop_misc()
            if self._client.socket() is None or (not self._subscribed and now >= self._give_up_at):
                self._broken = self._broken or "the broker does not answer"
        elif not self._dialling:
            self._dialling = True
            threading.Thread(target=self._dial, name="mqtt-dial", daemon=True).start()

    def _dial(self) -> None:
        try:
            client = self._broker.dial(self._client_id, self._will)
        except Exception as error:
            cause = trouble.of_error(error, self._broker.host)
            self.post(lambda: self._retry(cause))
        else:
            self.post(lambda: self._adopt(client))

    def _adopt(self, client: Client) -> None:
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = lambda _client, _data, packet: self._inbox.append(packet)
        client.on_publish = lambda _client, _data, mid, *_: self._awaited.discard(mid)
        self._client, self._dialling = client, False
        self._give_up_at = time.monotonic() + HANDSHAKE_S

    def _on_connect(self, client: Client, _data: object, _flags: object, code: ReasonCode, _: object) -> None:
        if str(code) in LOGIN_REFUSALS:
            self._broken = trouble.REFUSED_LOGIN
        elif code.is_failure:
            self._broken = f"the broker refused the connection: {code}"
        elif wanted := [*self._subscriptions, *self._for_echo]:
            client.subscribe([(each.filter, each.qos) for each in wanted])
        else:
            self._subscribed = True

    def _on_subscribe(
        self, _client: Client, _data: object, _mid: int, codes: list[ReasonCode], _: object
    ) -> None:
        if any(code.is_failure for code in codes):
            self._broken = "the broker refused a subscription"
        else:
            self._subscribed = True

    def _notice_change(self) -> None:
        if self._broken:
            self._retry(self._broken)
        elif self._subscribed and not self.online:
            self.online, self._retry_s, self._unconnected = True, FIRST_RETRY_S, None
            self.counters["connects"] += 1
            self._log.info("connected")
            self._listener.link_up()

    def _retry(self, why: Text | str) -> None:
        self._unconnected = why if isinstance(why, Text) else trouble.unreachable(why)
        cause = why.en if isinstance(why, Text) else why
        self._hang_up()
        self._upkeep_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        if self.online:
            self.online = False
            self._log.warning("disconnected", cause=cause)
            self._listener.link_down()
        else:
            self._throttle.warning("cannot connect; still trying", cause=cause)

    def _hang_up(self) -> None:
        if self._client and (stream := self._client.socket()):
            stream.close()
        self._client = self._broken = None
        self._dialling = self._subscribed = False
        self._echo.hung_up()
        self._awaited.clear()
        self._inbox.clear()

    def _deliver(self, packet: MQTTMessage) -> None:
        name = ""
        try:
            name = packet.topic
            if self.admits and not self.admits(name):
                return
            payload = bytes(packet.payload)
            if not packet.retain:
                self._echo.heard(name, payload)
            elif self.counters["connects"] > 1:
                self._echo.found(name, payload, time.monotonic())
            if (packet.retain or self._is_only_echo(name)) and not self._wants(name, replayed=packet.retain):
                return
            received = topics.decode(name, payload, retained=packet.retain)
        except (topics.JunkError, UnicodeDecodeError) as error:
            self.counters["junk"] += 1
            self._throttle.warning("junk dropped", topic=name[:200], cause=str(error))
            return
        if received:
            self.counters["received"] += 1
            self._listener.received(*received)

    def _is_only_echo(self, name: str) -> bool:
        return any(name.startswith(each.filter.removesuffix("#")) for each in self._for_echo)

    def _wants(self, name: str, *, replayed: bool = False) -> bool:
        filters = (each.filter for each in self._subscriptions if each.replays or not replayed)
        return any(topic_matches_sub(each, name) for each in filters)


def _acknowledge_promptly(stream: object) -> None:
    """A broker without TCP_NODELAY holds its next packet until our ACK, which Linux delays by 40 ms."""
    if isinstance(stream, socket.socket) and hasattr(socket, "TCP_QUICKACK"):
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
