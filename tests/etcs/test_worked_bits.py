"""The codec against bits worked out from the tables of SUBSET-026 3.6.0, without the codec's own tables.

A row is NAME:width=value, in wire order. Each length is the sum of the widths, added up from the standard.
"""

import re

import pytest

from klarsignal import etcs
from klarsignal.etcs import message, packet, telegram, values


def fields(rows):
    return [(name, int(raw, 0)) for name, raw in re.findall(r"(\w+):\d+=(\w+)", rows)]


def bits(rows):
    return "".join(f"{int(raw, 0):0{width}b}" for width, raw in re.findall(r":(\d+)=(\w+)", rows))


def padded(text):
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


DOWN = {"T_TRAIN": 1000, "M_ACK": 0, "NID_LRBG": 70000}
DOWN_ROWS = "T_TRAIN:32=1000 M_ACK:1=0 NID_LRBG:24=70000"
UP = {"T_TRAIN": 1000, "NID_ENGINE": 4711}
UP_ROWS = "T_TRAIN:32=1000 NID_ENGINE:24=4711"
BALISE_ROWS = """Q_UPDOWN:1=1 M_VERSION:7=32 Q_MEDIA:1=0 N_PIG:3=1 N_TOTAL:3=2 M_DUP:2=0 M_MCOUNT:8=255 NID_C:10=352
    NID_BG:14=77 Q_LINK:1=1"""


def flat(rows, *loop_rows, **more):
    """The packet of these rows, less what is computed, with `further` elements from `loop_rows`."""
    (_, nid), *rest = fields(rows)
    given = {name: raw for name, raw in rest if name not in ("L_PACKET", "N_ITER")}
    built = packet(nid, **given, further=[values(**dict(fields(element))) for element in loop_rows], **more)
    return built, " ".join([rows, *loop_rows])


REPORT, REPORT_ROWS = flat("""NID_PACKET:8=0 L_PACKET:13=114 Q_SCALE:2=1 NID_LRBG:24=70000 D_LRBG:15=250 Q_DIRLRBG:2=1
    Q_DLRBG:2=0 L_DOUBTOVER:15=12 L_DOUBTUNDER:15=13 Q_LENGTH:2=0 V_TRAIN:7=32 Q_DIRTRAIN:2=2 M_MODE:4=0 M_LEVEL:3=3""")
TWO_GROUPS, TWO_GROUPS_ROWS = flat("""NID_PACKET:8=1 L_PACKET:13=161 Q_SCALE:2=1 NID_LRBG:24=70000 NID_PRVLRBG:24=69999
    D_LRBG:15=250 Q_DIRLRBG:2=1 Q_DLRBG:2=0 L_DOUBTOVER:15=12 L_DOUBTUNDER:15=13 Q_LENGTH:2=2 L_TRAININT:15=420
    V_TRAIN:7=32 Q_DIRTRAIN:2=2 M_MODE:4=13 M_LEVEL:3=1 NID_NTC:8=22""")
ERROR, ERROR_ROWS = flat("NID_PACKET:8=4 L_PACKET:13=29 M_ERROR:8=5")
BORDER, BORDER_ROWS = flat("NID_PACKET:8=9 L_PACKET:13=45 NID_LTRBG:24=70001")
VERSIONS, VERSIONS_ROWS = flat("NID_PACKET:8=2 L_PACKET:13=40 M_VERSION:7=33 N_ITER:5=1", "M_VERSION:7=32")

TRAIN_ROWS = """NC_CDTRAIN:4=2 NC_TRAIN:15=4 L_TRAIN:12=400 V_MAXTRAIN:7=40 M_LOADINGGAUGE:8=1 M_AXLELOADCAT:7=7
    M_AIRTIGHT:2=1 N_AXLE:10=24"""
TRAIN_DATA = packet(
    11,
    **dict(fields(TRAIN_ROWS)),
    voltages=[values(M_VOLTAGE=2, NID_CTRACTION=19), values(M_VOLTAGE=0)],
    ntcs=[values(NID_NTC=22)],
)
TRAIN_DATA_ROWS = f"""NID_PACKET:8=11 L_PACKET:13=122 {TRAIN_ROWS}
    N_ITER:5=2 M_VOLTAGE:4=2 NID_CTRACTION:10=19 M_VOLTAGE:4=0 N_ITER:5=1 NID_NTC:8=22"""

TIMED_SECTION_ROWS = "L_SECTION:15=900 Q_SECTIONTIMER:1=1 T_SECTIONTIMER:10=60 D_SECTIONTIMERSTOPLOC:15=850"
END_ROWS = """L_ENDSECTION:15=1200 Q_SECTIONTIMER:1=1 T_SECTIONTIMER:10=90 D_SECTIONTIMERSTOPLOC:15=30
    Q_ENDTIMER:1=1 T_ENDTIMER:10=45 D_ENDTIMERSTARTLOC:15=300 Q_DANGERPOINT:1=1 D_DP:15=100 V_RELEASEDP:7=3
    Q_OVERLAP:1=1 D_STARTOL:15=400 T_OL:10=70 D_OL:15=200 V_RELEASEOL:7=8"""
AUTHORITY = packet(
    15,
    Q_DIR=1,
    Q_SCALE=1,
    V_EMA=8,
    T_EMA=1023,
    sections=[values(**dict(fields(TIMED_SECTION_ROWS))), values(L_SECTION=700, Q_SECTIONTIMER=0)],
    **dict(fields(END_ROWS)),
)
AUTHORITY_ROWS = f"""NID_PACKET:8=15 Q_DIR:2=1 L_PACKET:13=242 Q_SCALE:2=1 V_EMA:7=8 T_EMA:10=1023
    N_ITER:5=2 {TIMED_SECTION_ROWS} L_SECTION:15=700 Q_SECTIONTIMER:1=0 {END_ROWS}"""

STOP_ROWS = "NID_EM:4=9 Q_SCALE:2=1 D_REF:16=65436 Q_DIR:2=1 D_EMERGENCYSTOP:15=800"

# The message, L_MESSAGE, and the rows after the header. The header is 75 bits to the train and 74 from it.
MESSAGES = [
    (message(3, AUTHORITY, **DOWN), 40, AUTHORITY_ROWS),
    (message(6, **DOWN), 10, ""),
    (message(8, **DOWN, T_TRAIN_REF=990), 14, "T_TRAIN:32=990"),
    (message(15, **DOWN, **dict(fields(STOP_ROWS))), 15, STOP_ROWS),
    (message(16, **DOWN, NID_EM=9), 10, "NID_EM:4=9"),
    (message(18, **DOWN, NID_EM=9), 10, "NID_EM:4=9"),
    (message(24, **DOWN), 10, ""),
    (message(32, **DOWN, M_VERSION=33), 11, "M_VERSION:7=33"),
    (message(39, **DOWN), 10, ""),
    (message(129, REPORT, TRAIN_DATA, **UP), 39, f"{REPORT_ROWS} {TRAIN_DATA_ROWS}"),
    (message(132, REPORT, BORDER, **UP, Q_MARQSTREASON=16), 30, f"Q_MARQSTREASON:5=16 {REPORT_ROWS} {BORDER_ROWS}"),
    (message(136, TWO_GROUPS, ERROR, **UP), 33, f"{TWO_GROUPS_ROWS} {ERROR_ROWS}"),
    (message(146, **UP, T_TRAIN_REF=990), 14, "T_TRAIN:32=990"),
    (message(147, REPORT, **UP, NID_EM=9, Q_EMERGENCYSTOP=3), 25, f"NID_EM:4=9 Q_EMERGENCYSTOP:2=3 {REPORT_ROWS}"),
    (message(154, **UP), 10, ""),
    (message(155, **UP), 10, ""),
    (message(156, **UP), 10, ""),
    (message(157, REPORT, **UP, Q_STATUS=1), 24, f"Q_STATUS:2=1 {REPORT_ROWS}"),
    (message(159, VERSIONS, **UP), 15, VERSIONS_ROWS),
]

NATIONAL_ROWS = """V_NVSHUNT:7=6 V_NVSTFF:7=8 V_NVONSIGHT:7=7 V_NVLIMSUPERV:7=20 V_NVUNFIT:7=21 V_NVREL:7=3
    D_NVROLL:15=2 Q_NVSBTSMPERM:1=1 Q_NVEMRRLS:1=0 Q_NVGUIPERM:1=1 Q_NVSBFBPERM:1=0 Q_NVINHSMICPERM:1=1
    V_NVALLOWOVTRP:7=1 V_NVSUPOVTRP:7=5 D_NVOVTRP:15=200 T_NVOVTRP:8=60 D_NVPOTRP:15=201 M_NVCONTACT:2=1
    T_NVCONTACT:8=40 M_NVDERUN:1=1 D_NVSTFF:15=32767 Q_NVDRIVER_ADHES:1=0 A_NVMAXREDADH1:6=20 A_NVMAXREDADH2:6=14
    A_NVMAXREDADH3:6=13 Q_NVLOCACC:6=12 M_NVAVADH:5=4 M_NVEBCL:4=9"""
NATIONAL_VALUES = packet(
    3,
    Q_DIR=2,
    Q_SCALE=1,
    D_VALIDNV=0,
    NID_C=352,
    further=[values(NID_C=353)],
    **dict(fields(NATIONAL_ROWS)),
    Q_NVKINT=1,
    Q_NVKVINTSET=1,
    A_NVP12=10,
    A_NVP23=30,
    V_NVKVINT=0,
    M_NVKVINT=35,
    M_NVKVINT_HIGH=36,
    kv_steps=[values(V_NVKVINT=20, M_NVKVINT=37, M_NVKVINT_HIGH=38)],
    kv_sets=[values(Q_NVKVINTSET=0, V_NVKVINT=0, M_NVKVINT=39, kv_steps=[values(V_NVKVINT=16, M_NVKVINT=40)])],
    L_NVKRINT=0,
    M_NVKRINT=18,
    kr_steps=[values(L_NVKRINT=7, M_NVKRINT=19)],
    M_NVKTINT=22,
)
NATIONAL_VALUES_ROWS = f"""NID_PACKET:8=3 Q_DIR:2=2 L_PACKET:13=371 Q_SCALE:2=1 D_VALIDNV:15=0 NID_C:10=352
    N_ITER:5=1 NID_C:10=353 {NATIONAL_ROWS} Q_NVKINT:1=1
    Q_NVKVINTSET:2=1 A_NVP12:6=10 A_NVP23:6=30 V_NVKVINT:7=0 M_NVKVINT:7=35 M_NVKVINT:7=36
    N_ITER:5=1 V_NVKVINT:7=20 M_NVKVINT:7=37 M_NVKVINT:7=38
    N_ITER:5=1 Q_NVKVINTSET:2=0 V_NVKVINT:7=0 M_NVKVINT:7=39 N_ITER:5=1 V_NVKVINT:7=16 M_NVKVINT:7=40
    L_NVKRINT:5=0 M_NVKRINT:5=18 N_ITER:5=1 L_NVKRINT:5=7 M_NVKRINT:5=19 M_NVKTINT:5=22"""

SPEEDS = packet(
    27,
    Q_DIR=1,
    Q_SCALE=1,
    D_STATIC=0,
    V_STATIC=32,
    Q_FRONT=1,
    categories=[values(Q_DIFF=0, NC_CDDIFF=3, V_DIFF=36)],
    further=[values(D_STATIC=900, V_STATIC=16, Q_FRONT=0, categories=[values(Q_DIFF=2, NC_DIFF=1, V_DIFF=14)])],
)
SPEEDS_ROWS = """NID_PACKET:8=27 Q_DIR:2=1 L_PACKET:13=112 Q_SCALE:2=1 D_STATIC:15=0 V_STATIC:7=32 Q_FRONT:1=1
    N_ITER:5=1 Q_DIFF:2=0 NC_CDDIFF:4=3 V_DIFF:7=36
    N_ITER:5=1 D_STATIC:15=900 V_STATIC:7=16 Q_FRONT:1=0 N_ITER:5=1 Q_DIFF:2=2 NC_DIFF:4=1 V_DIFF:7=14"""

PACKETS_TO_TRAIN = [
    flat("NID_PACKET:8=0 NID_VBCMK:6=9"),
    flat("NID_PACKET:8=2 Q_DIR:2=2 L_PACKET:13=30 M_VERSION:7=32"),
    (NATIONAL_VALUES, NATIONAL_VALUES_ROWS),
    flat(
        """NID_PACKET:8=5 Q_DIR:2=1 L_PACKET:13=118 Q_SCALE:2=1 D_LINK:15=500 Q_NEWCOUNTRY:1=0 NID_BG:14=78
        Q_LINKORIENTATION:1=1 Q_LINKREACTION:2=2 Q_LOCACC:6=5 N_ITER:5=1""",
        """D_LINK:15=600 Q_NEWCOUNTRY:1=1 NID_C:10=353 NID_BG:14=79
        Q_LINKORIENTATION:1=0 Q_LINKREACTION:2=1 Q_LOCACC:6=12""",
    ),
    flat("""NID_PACKET:8=12 Q_DIR:2=1 L_PACKET:13=73 Q_SCALE:2=1 V_MAIN:7=16 V_EMA:7=0 T_EMA:10=1023 N_ITER:5=0
        L_ENDSECTION:15=900 Q_SECTIONTIMER:1=0 Q_ENDTIMER:1=0 Q_DANGERPOINT:1=0 Q_OVERLAP:1=0"""),
    flat(
        "NID_PACKET:8=21 Q_DIR:2=1 L_PACKET:13=78 Q_SCALE:2=1 D_GRADIENT:15=0 Q_GDIR:1=1 G_A:8=10 N_ITER:5=1",
        "D_GRADIENT:15=2000 Q_GDIR:1=0 G_A:8=255",
    ),
    (SPEEDS, SPEEDS_ROWS),
    flat(
        """NID_PACKET:8=41 Q_DIR:2=1 L_PACKET:13=89 Q_SCALE:2=1 D_LEVELTR:15=600 M_LEVELTR:3=3 L_ACKLEVELTR:15=200
        N_ITER:5=1""",
        "M_LEVELTR:3=1 NID_NTC:8=22 L_ACKLEVELTR:15=210",
    ),
    flat("""NID_PACKET:8=42 Q_DIR:2=1 L_PACKET:13=113 Q_RBC:1=1 NID_C:10=352 NID_RBC:14=5
        NID_RADIO:64=0x0046123456FFFFFF Q_SLEEPSESSION:1=0"""),
    flat("NID_PACKET:8=45 Q_DIR:2=2 L_PACKET:13=47 NID_MN:24=0x24021F"),
    flat("NID_PACKET:8=46 Q_DIR:2=0 L_PACKET:13=42 M_LEVELTR:3=1 NID_NTC:8=22 N_ITER:5=1", "M_LEVELTR:3=3"),
    flat("NID_PACKET:8=57 Q_DIR:2=2 L_PACKET:13=49 T_MAR:8=20 T_TIMEOUTRQST:10=1023 T_CYCRQST:8=10"),
    (
        packet(58, Q_DIR=1, Q_SCALE=1, T_CYCLOC=6, D_CYCLOC=500, M_LOC=1, locations=[values(D_LOC=90, Q_LGTLOC=1)]),
        """NID_PACKET:8=58 Q_DIR:2=1 L_PACKET:13=72 Q_SCALE:2=1 T_CYCLOC:8=6 D_CYCLOC:15=500 M_LOC:3=1
        N_ITER:5=1 D_LOC:15=90 Q_LGTLOC:1=1""",
    ),
    flat(
        """NID_PACKET:8=80 Q_DIR:2=1 L_PACKET:13=140 Q_SCALE:2=1
        D_MAMODE:15=100 M_MAMODE:2=0 V_MAMODE:7=127 L_MAMODE:15=700 L_ACKMAMODE:15=300 Q_MAMODE:1=1 N_ITER:5=1""",
        "D_MAMODE:15=700 M_MAMODE:2=1 V_MAMODE:7=6 L_MAMODE:15=32767 L_ACKMAMODE:15=50 Q_MAMODE:1=0",
    ),
    flat("NID_PACKET:8=90 Q_DIR:2=1 L_PACKET:13=48 Q_NEWCOUNTRY:1=1 NID_C:10=353 NID_BG:14=80"),
]


@pytest.mark.parametrize(("built", "size", "rows"), MESSAGES, ids=[built.nid for built, _, _ in MESSAGES])
def test_message(built, size, rows):
    rows = f"NID_MESSAGE:8={built.nid} L_MESSAGE:10={size} {DOWN_ROWS if built.nid < 128 else UP_ROWS} {rows}"
    data = padded(bits(rows))
    assert etcs.encode_message(built) == data
    assert etcs.decode_message(data) == built
    assert etcs.message_fields(data) == fields(rows)


@pytest.mark.parametrize(("built", "rows"), PACKETS_TO_TRAIN, ids=[built.nid for built, _ in PACKETS_TO_TRAIN])
def test_packet_in_a_long_telegram(built, rows):
    whole = telegram(built, **dict(fields(BALISE_ROWS)))
    rows = f"{BALISE_ROWS} {rows} NID_PACKET:8=255"
    data = padded(bits(rows).ljust(830, "1"))
    assert etcs.encode_telegram(whole, user_bits=830) == data
    assert etcs.decode_telegram(data) == whole
    assert etcs.telegram_fields(data) == fields(rows)


def test_an_unknown_packet_is_skipped_by_its_length_and_kept():
    # 200 is not assigned. Its 11 bits of content are listed as 8 and 3.
    rows = f"""NID_MESSAGE:8=24 L_MESSAGE:10=18 {DOWN_ROWS} NID_PACKET:8=200 Q_DIR:2=1 L_PACKET:13=34 DATA:8=3 DATA:3=5
        NID_PACKET:8=66 Q_DIR:2=1 L_PACKET:13=31 NID_TSR:8=130"""
    data = padded(bits(rows))
    found = etcs.decode_message(data)
    assert list(found.packets) == [packet(200, Q_DIR=1, DATA_BITS=11, DATA=0b11101), packet(66, Q_DIR=1, NID_TSR=130)]
    assert etcs.encode_message(found) == data
    assert etcs.message_fields(data) == fields(rows)
