"""Version 1's layouts and the translations, against the tables of SUBSET-026 chapter 6."""

import pytest

from klarsignal import etcs
from klarsignal.etcs import UntranslatableError, message, packet, to_version_1, to_version_2, values

DOWN = {"T_TRAIN": 1, "M_ACK": 0, "NID_LRBG": 358 << 14 | 2}
UP = {"T_TRAIN": 1, "NID_ENGINE": 2}
NOMINAL = {"Q_DIR": 1, "Q_SCALE": 1}
PLAIN = NOMINAL | {"D_VALIDNV": 0, "V_NVSHUNT": 6, "V_NVSTFF": 8, "V_NVONSIGHT": 6, "V_NVUNFIT": 20, "V_NVREL": 8}
PLAIN |= {"D_NVROLL": 2, "Q_NVSBTSMPERM": 1, "Q_NVEMRRLS": 0, "V_NVALLOWOVTRP": 0, "V_NVSUPOVTRP": 6, "D_NVOVTRP": 200}
PLAIN |= {"T_NVOVTRP": 60, "D_NVPOTRP": 200, "M_NVCONTACT": 1, "T_NVCONTACT": 40, "M_NVDERUN": 1, "D_NVSTFF": 32767}
PLAIN |= {"Q_NVDRIVER_ADHES": 0}
BRAKING = {"Q_NVGUIPERM": 0, "Q_NVSBFBPERM": 0, "Q_NVINHSMICPERM": 0, "A_NVMAXREDADH1": 20, "A_NVMAXREDADH2": 14}
BRAKING |= {"A_NVMAXREDADH3": 14, "M_NVAVADH": 0, "M_NVEBCL": 9, "Q_NVKINT": 0}
ON_SIGHT = {"D_MAMODE": 10, "M_MAMODE": 0, "V_MAMODE": 8, "L_MAMODE": 300, "L_ACKMAMODE": 200}


def down(*packets):
    return message(24, *packets, **DOWN)


def position(mode=0):
    place = {"Q_SCALE": 1, "NID_LRBG": 2, "D_LRBG": 3, "Q_DIRLRBG": 1, "Q_DLRBG": 1, "L_DOUBTOVER": 5}
    return packet(0, **place, L_DOUBTUNDER=5, Q_LENGTH=0, V_TRAIN=8, Q_DIRTRAIN=1, M_MODE=mode, M_LEVEL=3)


def national(**changes):
    return packet(3, **PLAIN | BRAKING | {"NID_C": 358, "V_NVLIMSUPERV": 20, "Q_NVLOCACC": 12} | changes)


def speeds(*categories):
    return packet(27, **NOMINAL, D_STATIC=0, V_STATIC=32, Q_FRONT=0, categories=categories)


def bits(*fields):
    text = "".join(f"{raw:0{width}b}" for raw, width in fields)
    return int(text + "0" * (-len(text) % 8), 2).to_bytes((len(text) + 7) // 8)


OLD_NATIONAL = packet(3, **PLAIN, countries=[values(NID_C=358)])
TRAIN = {"L_TRAIN": 200, "V_MAXTRAIN": 32, "M_LOADINGGAUGE": 0, "M_AIRTIGHT": 0, "ntcs": [values(NID_NTC=22)]}
STOP = DOWN | NOMINAL | {"NID_EM": 1, "D_EMERGENCYSTOP": 500}

COUNTERPARTS = [
    (down(national(M_NVEBCL=4)), down(OLD_NATIONAL, packet(203, Q_DIR=1, **BRAKING | {"M_NVEBCL": 4}))),
    (
        down(speeds(values(Q_DIFF=0, NC_CDDIFF=6, V_DIFF=40), values(Q_DIFF=1, NC_DIFF=1, V_DIFF=16))),
        down(speeds(values(NC_DIFF=13, V_DIFF=40), values(NC_DIFF=10, V_DIFF=16))),
    ),
    (
        down(packet(80, **NOMINAL, **ON_SIGHT, Q_MAMODE=1, further=[values(**ON_SIGHT, Q_MAMODE=1)])),
        down(packet(80, **NOMINAL, **ON_SIGHT, further=[values(**ON_SIGHT)])),
    ),
    (
        down(packet(39, **NOMINAL, D_TRACTION=5, M_VOLTAGE=0)),
        down(packet(239, **NOMINAL, D_TRACTION=5, M_VOLTAGE=0)),
    ),
    (down(packet(66, Q_DIR=1, NID_TSR=3)),) * 2,
    (message(15, **STOP, D_REF=0), message(15, **STOP)),
    (
        message(129, position(), packet(11, **TRAIN, NC_CDTRAIN=2, NC_TRAIN=4, M_AXLELOADCAT=7, N_AXLE=1023), **UP),
        message(129, position(), packet(11, **TRAIN, NID_OPERATIONAL=0x421FFFFF, NC_TRAIN=0x808, M_AXLELOAD=45), **UP),
    ),
    (message(132, position(), **UP, Q_MARQSTREASON=8), message(132, position(), **UP, Q_TRACKDEL=1)),
    (message(132, position(6), **UP, Q_MARQSTREASON=1), message(132, position(6), **UP, Q_TRACKDEL=0)),
    (message(136, position(), packet(4, M_ERROR=6), **UP), message(136, position(), packet(4, M_ERROR=7), **UP)),
    (
        message(147, position(), **UP, NID_EM=1, Q_EMERGENCYSTOP=3),
        message(147, position(), **UP, NID_EM=1, Q_EMERGENCYSTOP=1),
    ),
    (message(157, position(6), **UP, Q_STATUS=1),) * 2,
]


@pytest.mark.parametrize(("new", "old"), COUNTERPARTS)
def test_counterparts_translate_both_ways(new, old):
    assert to_version_1(new, train_number=0x421FFFFF) == old
    assert to_version_2(etcs.decode_message(etcs.encode_message(old, version=1), version=1)) == new


def test_the_emergency_stop_of_version_1_has_no_d_ref():
    data = bits((15, 8), (13, 10), (1, 32), (0, 1), (DOWN["NID_LRBG"], 24), (1, 4), (1, 2), (1, 2), (500, 15))
    assert etcs.encode_message(message(15, **STOP), version=1) == data


@pytest.mark.parametrize(("direction", "d_ref", "distance"), [(1, 100, 600), (1, 65536 - 100, 400), (0, 100, 400)])
def test_a_shifted_reference_goes_into_the_distance(direction, d_ref, distance):
    assert to_version_1(message(15, **STOP | {"Q_DIR": direction}, D_REF=d_ref))["D_EMERGENCYSTOP"] == distance


def test_national_values_without_packet_203_keep_those_in_force_or_the_defaults():
    assert to_version_1(down(national(D_VALIDNV=32767)), minor=0) == down(OLD_NATIONAL)
    assert to_version_2(down(OLD_NATIONAL)) == down(national())
    assert to_version_2(down(OLD_NATIONAL), national=national(M_NVEBCL=4, V_NVREL=1)) == down(national(M_NVEBCL=4))


def test_packet_206_replaces_packet_68():
    area = NOMINAL | {"Q_TRACKINIT": 0, "D_TRACKCOND": 1, "L_TRACKCOND": 2}
    bridge = packet(68, **area, M_TRACKCOND=1)
    assert to_version_2(down(bridge)) == down(packet(68, **area, M_TRACKCOND=0))
    assert to_version_2(down(bridge, packet(206, **area, M_TRACKCOND=2))) == down(packet(68, **area, M_TRACKCOND=2))


def test_the_rbc_states_the_version_that_it_is_translated_to():
    assert to_version_1(message(32, **DOWN, M_VERSION=33))["M_VERSION"] == 17


def test_what_an_old_rbc_does_not_know_is_not_sent():
    assert to_version_1(message(159, packet(2, M_VERSION=33), **UP)) == message(159, **UP)
    report = message(136, position(15), packet(4, M_ERROR=8), packet(5, NID_OPERATIONAL=1), **UP)
    assert to_version_1(report) == message(136, position(3), **UP)


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        (down(packet(80, **NOMINAL, **ON_SIGHT | {"M_MAMODE": 2}, Q_MAMODE=1)), "packet 80: M_MAMODE = 2"),
        (down(packet(88, **NOMINAL, NID_LX=1, D_LX=1, L_LX=1, Q_LXSTATUS=0)), "packet 88: version 1.1 has no such"),
        (down(speeds(values(Q_DIFF=2, NC_DIFF=1, V_DIFF=40))), "packet 27: Q_DIFF = 2"),
        (message(15, **STOP, D_REF=65536 - 501), "message 15: D_REF"),
    ],
)
def test_a_restriction_that_version_1_cannot_say_is_not_dropped(new, cause):
    with pytest.raises(UntranslatableError, match=cause):
        to_version_1(new)


@pytest.mark.parametrize("version", [1, 2])
def test_session_established_may_be_bare_or_hold_phone_numbers(version):
    def decoded(size, *fields):
        return etcs.decode_message(bits((159, 8), (size, 10), (1, 32), (2, 24), *fields), version=version)

    assert decoded(10) == message(159, **UP)
    assert decoded(21, (3, 8), (90, 13), (1, 5), (77, 64)).packet(3) == packet(3, numbers=[values(NID_RADIO=77)])
    as_the_open_source_evc_sends_it = decoded(21, (3, 8), (90, 13), (0, 69))
    assert as_the_open_source_evc_sends_it.packet(3).each("numbers") == ()


def test_an_unknown_version_is_refused():
    with pytest.raises(etcs.CodecError, match=r"system version is 3\.x"):
        etcs.decode_message(etcs.encode_message(down()), version=3)
