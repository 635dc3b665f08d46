"""The connection to the broker. It has a thread of its own, so the run never waits for it."""

import asyncio
import secrets
import threading
from concurrent.futures import Future
from typing import Any, Final

import aiomqtt
import msgspec
from paho.mqtt.subscribeoptions import SubscribeOptions

from klarsignal.connect.mqtt import topics
from klarsignal.connect.mqtt.broker import Broker
from klarsignal.connect.mqtt.client import BrokerClient, BrokerLimits
from klarsignal.connect.mqtt.outbox import Letter, Outbox
from klarsignal.run.execution import Run
from klarsignal.run.live_pace import LivePace
from klarsignal.run.manual_commands import ManualCommands
from klarsignal.runtime import log

FAREWELL_S: Final = 3.0
"""How long a finished run waits for the broker to take what is left."""
_RETRY_S: Final = (0.2, 5.0)
_NONE_RETAINED: Final = SubscribeOptions.RETAIN_DO_NOT_SEND
_IDLE_S: Final = 0.02
_LOST: Final = b'"state":"lost"'
_BATCH: Final = 200
_LARGEST_COMMAND_BYTES: Final = 4096
_FORM: Final = 'Write it as {"verb": "set_route", "target": "21-31", "id": "any text"}.'


class _MqttCommand(msgspec.Struct, forbid_unknown_fields=True):
    verb: str
    target: str
    id: str | int | None = None


class Bridge:
    """Make it before the run starts, and close it afterwards."""

    def __init__(self, broker: Broker, run: Run, live: LivePace) -> None:
        self._broker, self._run = broker, run
        self._commands, self._outbox = ManualCommands(run, live), Outbox(topics.first_states(run.scenario))
        self._last_status: Letter | None = None
        self._trouble: str | None = None
        self._delivered = False
        # With the same id each time, the broker ends an old connection, will and all, before it takes the new one.
        self._client_id = f"klarsignal{secrets.token_hex(6)}"
        self._limits, self._too_large = BrokerLimits(), 0
        self._is_said_lost = False
        run.observers.append(self._outbox.observe)
        self._thread = threading.Thread(target=self._work, name="mqtt", daemon=True)
        self._thread.start()

    def close(self, verdict: str | None) -> None:
        """`None` is a run that was interrupted."""
        self._commands.close()
        self._last_status = self._status("ended", verdict=verdict)
        self._thread.join(FAREWELL_S)
        if not self._delivered:
            self._log("warning", "the broker did not get the end of the run")
        elif self._outbox.dropped:
            self._log("warning", "the broker fell behind, and missed events", events=self._outbox.dropped)
        if self._too_large:
            self._log("warning", "messages were too large for the broker", messages=self._too_large)

    def _work(self) -> None:
        with asyncio.Runner(loop_factory=_Loop) as runner:
            runner.run(self._keep_connected())

    async def _keep_connected(self) -> None:
        pause_s = _RETRY_S[0]
        while True:
            last_try, client = self._last_status is not None, self._client()
            try:
                async with client:
                    self._keep_to(client.limits)
                    self._log("warning" if self._trouble else "info", "connected to the broker")
                    self._trouble, pause_s = None, _RETRY_S[0]
                    await self._converse(client)
                return
            except* aiomqtt.MqttError as errors:
                trouble = client.farewell or str(errors.exceptions[0])
                if client.limits == self._limits and trouble != self._trouble:
                    self._trouble = trouble
                    self._log("warning", "no connection to the broker; the run goes on", reason=trouble)
            if self._keep_to(client.limits):  # It refused the will, and has said why.
                continue
            if last_try or self._delivered:
                return
            for _ in range(round(pause_s / _IDLE_S)):
                if self._last_status is None:
                    await asyncio.sleep(_IDLE_S)
            pause_s = min(2 * pause_s, _RETRY_S[1])

    def _client(self) -> BrokerClient:
        will = self._status("lost")
        return BrokerClient(self._broker, self._client_id, self._topic(will.topic), will.payload, self._limits)

    def _keep_to(self, limits: BrokerLimits) -> bool:
        """Returns whether they are news."""
        known, self._limits = self._limits, limits
        if known.retains and not limits.retains:
            self._log("warning", "the broker keeps no retained messages, so a late subscriber misses earlier state")
        if limits.qos < known.qos:
            self._log("warning", "the broker takes only QoS 0, so state and replies may be lost")
        return limits != known

    async def _converse(self, client: aiomqtt.Client) -> None:
        # Without retainAsPublished, a retained command would reach us unflagged while we are connected.
        await self._subscribe(client, topics.COMMAND, SubscribeOptions(qos=1, retainAsPublished=True))
        await self._subscribe(client, f"{topics.STATE}/#", SubscribeOptions(noLocal=True))
        await self._subscribe(client, topics.STATUS, SubscribeOptions(noLocal=True, retainHandling=_NONE_RETAINED))
        self._outbox.renew()
        async with asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen(client))
            await self._publish(client, self._status("running"))
            while True:
                last = self._last_status
                if self._is_said_lost:
                    self._is_said_lost = False
                    await self._publish(client, self._status("running"))
                elif letters := self._outbox.take(_BATCH):
                    await self._publish(client, *letters)
                elif last is None:
                    await asyncio.sleep(_IDLE_S)
                else:
                    await self._publish(client, last)
                    self._delivered = True
                    listening.cancel()
                    return

    async def _subscribe(self, client: aiomqtt.Client, topic: str, options: SubscribeOptions) -> None:
        for code in await client.subscribe(self._topic(topic), options=options):
            if getattr(code, "is_failure", False):
                self._log("warning", "the broker refused a subscription", topic=self._topic(topic), reason=str(code))

    async def _publish(self, client: aiomqtt.Client, *letters: Letter) -> None:
        limits, sending = self._limits, []
        for topic, payload, retain in letters:
            qos = 0 if topic.startswith(topics.EVENT) else limits.qos
            if limits.admit(self._topic(topic), payload):
                sending.append(client.publish(self._topic(topic), payload, qos, retain and limits.retains))
                continue
            if not self._too_large:
                text = "a message is larger than the broker's maximum packet size, so such are left out"
                self._log("warning", text, topic=self._topic(topic), max_packet_size=limits.packet_bytes)
            self._too_large += 1
        for outcome in await asyncio.gather(*sending, return_exceptions=True):
            if isinstance(outcome, ValueError):
                self._log("warning", "a message cannot be published", reason=str(outcome))
            elif isinstance(outcome, BaseException):
                raise outcome

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            topic = message.topic.value.removeprefix(self._topic(""))
            if topic == topics.COMMAND and message.payload:
                self._command(message.payload, message.retain)
            elif topic == topics.STATUS:
                # The will of an earlier run comes only when the broker gives its connection up, which may be now.
                self._is_said_lost |= _LOST in message.payload
            elif topic != topics.COMMAND and message.retain:
                self._outbox.disown(topic)

    def _command(self, payload: bytes, retained: bool) -> None:
        def answer(reasons: list[str]) -> None:
            time_s = self._run.scheduler.now_us / 1e6
            self._outbox.reply({**asked, "accepted": not reasons, "reasons": reasons, "time_s": time_s})

        asked: dict[str, Any] = dict.fromkeys(_MqttCommand.__struct_fields__)
        if len(payload) > _LARGEST_COMMAND_BYTES:
            return answer([f"a command has at most {_LARGEST_COMMAND_BYTES} bytes. {_FORM}"])
        try:
            order = msgspec.json.decode(payload, type=_MqttCommand)
        except (msgspec.DecodeError, UnicodeError) as error:
            return answer([f"this is not a command: {error}. {_FORM}"])
        asked = msgspec.structs.asdict(order)
        if retained:
            return answer(["a retained command is never carried out. Send it without the retain flag."])
        if self._last_status is not None:
            return answer(["the run has ended."])
        return self._commands.order(order.verb, order.target, answer)

    def _status(self, state: str, verdict: str | None = None) -> Letter:
        run = self._run
        status = {"format": 1, "state": state, "scenario": run.scenario.name, "seed": run.seed, "verdict": verdict}
        return Letter(topics.STATUS, msgspec.json.encode(status), retain=True)

    def _topic(self, topic: str) -> str:
        return f"{self._broker.prefix}/{topic}"

    def _log(self, level: log.Level, text: str, **fields: object) -> None:
        log.write(level, text, "mqtt", self._run.scheduler.now_us, broker=repr(self._broker), **fields)


class _Loop(asyncio.SelectorEventLoop):
    """aiomqtt connects in the loop's executor, whose threads Python waits for at exit. A silent broker holds it."""

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> Any:  # type: ignore[override]
        future: Future[Any] = Future()

        def work() -> None:
            future.set_running_or_notify_cancel()
            try:
                future.set_result(func(*args))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=work, name="mqtt connect", daemon=True).start()
        return asyncio.wrap_future(future, loop=self)

    def default_exception_handler(self, context: dict[str, Any]) -> None:
        """aiomqtt leaves the errors of a lost connection in futures that nobody reads. They are logged already."""
        if not isinstance(context.get("exception"), aiomqtt.MqttError | OSError):
            super().default_exception_handler(context)
