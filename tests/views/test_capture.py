"""`trace --format pcap`, read by the letter of the pcap format, RFC 791 and RFC 768."""

import struct

import pytest
from typer.testing import CliRunner

from klarsignal import api
from klarsignal.cli.app import app
from klarsignal.etcs import decode_message, decode_telegram
from klarsignal.messages.radio import RadioData
from klarsignal.runtime.trace import TraceReader

TRAIN, BALISE, RADIO = (("192.0.2.10", 50010), ("192.0.2.30", 50030), ("192.0.2.40", 50040))


def captured(folder, scenario, *overrides):
    api.run(api.load(scenario, overrides), out=folder / "run")
    return capture(folder, folder / "air.pcap")


def capture(folder, out):
    return CliRunner().invoke(app, ["trace", str(folder / "run/trace.msgpack"), "--format", "pcap", "--out", str(out)])


def adds_up(data):
    total = sum(word for (word,) in struct.iter_unpack(">H", data + bytes(len(data) % 2)))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total == 0xFFFF


def datagrams(path):
    data, at = path.read_bytes(), 24
    assert struct.unpack_from("<IHH12xI", data) == (0xA1B2C3D4, 2, 4, 228)
    while at < len(data):
        seconds, micros, size, whole = struct.unpack_from("<IIII", data, at)
        ip, udp, at = data[at + 16 : at + 36], data[at + 36 : at + 16 + size], at + 16 + size
        assert (ip[0], int.from_bytes(ip[2:4]), ip[9], int.from_bytes(udp[4:6])) == (0x45, whole, 17, size - 20)
        assert adds_up(ip)
        assert adds_up(ip[12:] + b"\0\x11" + udp[4:6] + udp)
        ends = zip((".".join(map(str, ip[i : i + 4])) for i in (12, 16)), struct.unpack_from(">HH", udp), strict=True)
        yield seconds * 1_000_000 + micros, *ends, udp[8:]


@pytest.mark.parametrize("version", [1, 2])
def test_a_capture_has_what_passed_the_antennas_in_the_version_that_is_spoken(tmp_path, version):
    assert captured(tmp_path, "h-line-2a", f"plant.rbc.version={version}.1", "limits.time=2min").exit_code == 0
    found = list(datagrams(tmp_path / "air.pcap"))
    radio = [
        (at_us, source, decode_message(data, version=version).nid)
        for at_us, source, _, data in found
        if source != BALISE
    ]
    assert [each[1:] for each in radio[:3]] == [(TRAIN, 155), (RADIO, 32), (TRAIN, 159)]
    assert radio == [
        (event.at_us, TRAIN if event.sender == "obu/8421" else RADIO, event.body.payload[0])
        for event in TraceReader(tmp_path / "run/trace.msgpack")
        if isinstance(event.body, RadioData) and "obu/8421" in (event.sender, event.receiver)
    ]
    assert {decode_telegram(data)["M_VERSION"] >> 4 for _, source, _, data in found if source == BALISE} == {version}
    assert {each[1:3] for each in found} == {(BALISE, TRAIN), (TRAIN, RADIO), (RADIO, TRAIN)}


def test_each_train_gets_a_file_and_no_other_file_is_replaced(tmp_path):
    follower = "trains.2={at: line@600 up, speed: 160 km/h, to: East, starts: 3 min}"
    assert captured(tmp_path, "h-line-2a", follower).exit_code == 0
    for name in ("air-8421.pcap", "air-2.pcap"):
        assert [data[0] for _, source, _, data in datagrams(tmp_path / name) if source == TRAIN].count(155) == 1
    (tmp_path / "notes-2").write_text("mine")
    assert "no capture of ours" in capture(tmp_path, tmp_path / "notes").output
    assert (tmp_path / "notes-2").read_text() == "mine"
