"""One connection to the broker, and what the broker says that it cannot take."""

import logging
import socket
from typing import Any, Final

import aiomqtt
from msgspec import Struct
from msgspec.structs import replace

from klarsignal.connect.mqtt.broker import Broker

_KEEPALIVE_S: Final = 10
_LARGEST_PACKET_BYTES: Final = 1 << 28
_HEADER_BYTES: Final = 10
"""At most, of a PUBLISH with no properties: its type and length, the topic's length, an id and an empty list."""
_RETAIN_NOT_SUPPORTED: Final = 0x9A
_QOS_NOT_SUPPORTED: Final = 0x9B
_QUIET: Final = logging.Logger("klarsignal.connect.mqtt", logging.CRITICAL)


class BrokerLimits(Struct, frozen=True):
    """A broker drops a client that goes beyond them (MQTT 5, 3.2.2.3.4-6)."""

    retains: bool = True
    qos: int = 1
    packet_bytes: int = _LARGEST_PACKET_BYTES

    def admit(self, topic: str, payload: bytes) -> bool:
        return _HEADER_BYTES + len(topic.encode()) + len(payload) <= self.packet_bytes


class BrokerClient(aiomqtt.Client):
    """aiomqtt 2 drops the properties of CONNACK, and the reason for a DISCONNECT. They are caught on their way in."""

    def __init__(self, broker: Broker, identifier: str, will_topic: str, will: bytes, limits: BrokerLimits) -> None:
        """`limits` are those that are known so far. The will keeps to them."""
        super().__init__(
            broker.host,
            broker.port,
            identifier=identifier,
            username=broker.user,
            password=broker.password,
            tls_context=broker.tls,
            protocol=aiomqtt.ProtocolVersion.V5,
            will=aiomqtt.Will(will_topic, will, limits.qos, limits.retains),
            keepalive=_KEEPALIVE_S,
            logger=_QUIET,
            max_queued_incoming_messages=100_000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self.limits = limits
        self.farewell: str | None = None
        """Why the broker ended the connection, if it said."""

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if reason_code.value == _RETAIN_NOT_SUPPORTED:
            self.limits = replace(self.limits, retains=False)
        elif reason_code.value == _QOS_NOT_SUPPORTED:
            self.limits = replace(self.limits, qos=0)
        elif not reason_code.is_failure:
            self.limits = BrokerLimits(
                bool(getattr(properties, "RetainAvailable", True)),
                min(1, getattr(properties, "MaximumQoS", 1)),
                getattr(properties, "MaximumPacketSize", _LARGEST_PACKET_BYTES),
            )
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if flags.is_disconnect_packet_from_server:
            self.farewell = f"the broker ended the connection: {reason_code}"
        super()._on_disconnect(client, userdata, flags, reason_code, properties)
