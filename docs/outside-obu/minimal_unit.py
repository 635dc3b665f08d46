"""The least on-board unit that crosses `h-line-2a`. It imports nothing of Klarsignal.

    python minimal_unit.py tcp://127.0.0.1:7630 [KEY]

KEY is the 48 hex digits of the bench's key file; without it the MAC is off. It runs in lockstep, supervises no speed,
and trusts the RBC without checking its MAC. A real unit does all of that.
"""

import binascii
import os
import socket
import struct
import sys
from urllib.parse import urlsplit

import msgpack
import zmq
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

UNIT_ID = (4711).to_bytes(3)


class Bits:
    def __init__(self, data):
        self.text, self.at = f"{int.from_bytes(data):0{8 * len(data)}b}", 0

    def take(self, *widths):
        """Reads some variables, and returns the last."""
        self.at += sum(widths)
        return int(self.text[self.at - widths[-1] : self.at], 2)

    def packets(self):
        """Yields each packet's number and Q_DIR, with the reader at its first variable."""
        while self.at + 23 <= len(self.text) and int(self.text[self.at : self.at + 8], 2) != 255:
            start, nid, direction, length = self.at, self.take(8), self.take(2), self.take(13)
            yield nid, direction
            self.at = start + length


def bits(*variables):
    return "".join(f"{value:0{width}b}" for width, value in variables)


def packet(nid, *variables):
    return bits((8, nid), (13, 21 + len(bits(*variables))), *variables)


def des(key, block):
    return Cipher(TripleDES(key), modes.ECB()).encryptor().update(block)


class Radio:
    """Euroradio on TCP: SUBSET-037 and SUBSET-098."""

    def __init__(self, host, welcome, key):
        self.socket = socket.create_connection((host, welcome["port"]))
        self.rbc_id, self.key, self.nonce = welcome["rbc_id"].to_bytes(3), key, os.urandom(8)
        self.written = self.read = self.frames = 0
        self.buffer, self.session_key = b"", None
        self.frame(1, b"\x02" + UNIT_ID + b"\x01" + self.rbc_id + b"\x03" + b"\x42" + UNIT_ID + b"\x01" + self.nonce)

    def frame(self, kind, body):
        head = struct.pack(">HBBHBB", len(body) + 8, 1, 16, self.frames & 0xFFFF, 1, kind)
        self.socket.sendall(head + binascii.crc_hqx(head, 0xFFFF).to_bytes(2) + body)
        self.frames, self.written = self.frames + 1, self.written + 10 + len(body)

    def mac(self, data):
        if self.session_key is None:
            return bytes(8)
        data = (len(data) + 3).to_bytes(2) + self.rbc_id + data
        data, chain = data + bytes(-len(data) % 8), 0
        for at in range(0, len(data), 8):
            key = self.session_key if at + 8 == len(data) else self.session_key[:8] * 3
            chain = int.from_bytes(des(key, (chain ^ int.from_bytes(data[at : at + 8])).to_bytes(8)))
        return chain.to_bytes(8)

    def send(self, message):
        self.frame(3, b"\x0a" + message + self.mac(b"\x0a" + message))

    def receive(self, count):
        """Reads up to the bench's count of bytes. Yields each message, and an empty one when the call is safe."""
        while self.read < count:
            data = self.socket.recv(count - self.read)
            self.buffer, self.read = self.buffer + data, self.read + len(data) if data else count
        while len(self.buffer) >= 10 and len(self.buffer) >= (size := 2 + int.from_bytes(self.buffer[:2])):
            kind, body, self.buffer = self.buffer[7], self.buffer[10:size], self.buffer[size:]
            if kind == 2:
                theirs = body[9:17]
                if key := self.key:
                    left, right = theirs[:4] + self.nonce[:4], theirs[4:] + self.nonce[4:]
                    self.session_key = des(key, left) + des(key, right) + des(key[16:] + key[8:16] + key[:8], left)
                self.frame(3, b"\x06" + self.mac(b"\x06" + self.nonce + theirs))
            elif kind == 3:
                yield body[1:-8]


class Unit:
    def __init__(self, host, welcome, key):
        self.host, self.welcome, self.key = host, welcome, key
        self.state = {"type": "state", "level": "NTC", "mode": "SN"}
        self.radio, self.stamp, self.groups, self.lrbg, self.stored = None, 0, {}, None, None

    def step(self, step):
        self.now = step
        for group in step["balises"]:
            self.read_group(group)
        if "acknowledge" in step["driver"]:
            self.state["asks"] = None
        if self.radio:
            for message in self.radio.receive(step["radio"]["bytes"]):
                self.hear(message) if message else self.send(155)
            self.state["radio"] = {"connection": 1, "bytes": self.radio.written}
        return self.state

    def read_group(self, group):
        first = Bits(group["telegrams"][0])
        nominal, self.lrbg = first.take(1, 7, 1, 3) == 0, first.take(3, 2, 8, 24)
        self.groups[self.lrbg] = (group["distance_m"], int(nominal))
        first.take(1)
        for nid, _ in first.packets() if nominal else ():
            if nid == 42 and self.radio is None:
                self.radio = Radio(self.host, self.welcome["radio"], self.key)
            elif nid == 41 and first.take(2, 15) != 32767:
                self.state["asks"] = "acknowledge"
            elif nid == 41:
                self.state |= self.stored or {"level": "2", "mode": "TR", "brake": "emergency", "permitted_mps": 0}
            elif nid == 90 and self.radio:
                self.send(
                    132, bits((5, 16)), self.position(), packet(9, (10, self.lrbg >> 14), (14, first.take(1, 14)))
                )
        if self.state["level"] == "2" and self.radio:
            self.send(136, self.position())

    def hear(self, data):
        message = Bits(data)
        nid, stamp, wants_answer, lrbg = message.take(8), message.take(10, 32), message.take(1), message.take(24)
        if wants_answer:
            self.send(146, bits((32, stamp)))
        if nid == 32:
            train = self.welcome["train_data"]
            sizes = ((12, round(train["length_m"])), (7, round(train["max_speed_mps"] * 3.6) // 5))
            self.send(159, packet(2, (7, 33), (5, 0)))
            self.send(129, self.position(), packet(11, (19, 0), *sizes, (8, 1), (19, 0), (5, 0), (5, 0)))
        elif nid == 3:
            self.take_authority(message, self.groups[lrbg][0])

    def take_authority(self, message, end_m):
        """It keeps the end of the MA, and the last speed of its profile."""
        speed_mps = 0
        for nid, _ in message.packets():
            if nid == 15:
                for _ in range(message.take(2, 7, 10, 5) + 1):
                    end_m += message.take(15)
                    if message.take(1):
                        message.take(10, 15)
            elif nid == 27:
                speeds = [message.take(2, 15, 7)]
                for _ in range(message.take(1, 5, 5)):
                    speeds.append(message.take(15, 7))
                    message.take(1, 5)
                speed_mps = speeds[-2] * 5 / 3.6
        targets = [{"distance_m": end_m, "speed_mps": 0}]
        self.stored = {"level": "2", "mode": "FS", "permitted_mps": speed_mps, "targets": targets}
        if self.state["mode"] == "FS":
            self.state |= self.stored

    def position(self):
        at_m, way = self.groups[self.lrbg]
        place = (
            (2, 1),
            (24, self.lrbg),
            (15, round(self.now["distance_m"] - at_m)),
            (2, way),
            (2, way),
            (15, 5),
            (15, 5),
        )
        motion = ((2, 0), (7, round(self.now["speed_mps"] * 3.6 / 5)), (2, way))
        if self.state["level"] == "NTC":
            return packet(0, *place, *motion, (4, 13), (3, 1), (8, self.welcome["nid_ntc"]))
        return packet(0, *place, *motion, (4, 0 if self.state["mode"] == "FS" else 7), (3, 3))

    def send(self, nid, *parts):
        self.stamp = max(self.stamp + 1, self.now["time_us"] // 10_000)
        body = bits((32, self.stamp), (24, int.from_bytes(UNIT_ID))) + "".join(parts)
        length = (18 + len(body) + 7) // 8
        self.radio.send(int((bits((8, nid), (10, length)) + body).ljust(8 * length, "0"), 2).to_bytes(length))


def main(address, key=""):
    bench = zmq.Context().socket(zmq.DEALER)
    bench.set(zmq.RCVTIMEO, 60_000)
    bench.set(zmq.LINGER, 0)
    bench.connect(address)
    message = {"again": True}
    while message["again"]:
        bench.send(msgpack.packb({"type": "hello", "version": 1, "name": "minimal unit", "lockstep": True}))
        welcome = msgpack.unpackb(bench.recv())
        if welcome["type"] == "refused":
            sys.exit(welcome["reason"])
        unit = Unit(urlsplit(address).hostname, welcome, bytes.fromhex(key))
        while (message := msgpack.unpackb(bench.recv()))["type"] == "step":
            bench.send(msgpack.packb(unit.step(message)))


if __name__ == "__main__":
    main(*sys.argv[1:])
