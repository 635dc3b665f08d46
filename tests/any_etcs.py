"""Any message or packet that the tables allow, by the choices of `chance`, a `random.Random`."""

from klarsignal import etcs
from klarsignal.etcs.layout import Loop, VariableRun, When
from klarsignal.etcs.messages import MESSAGES

HEADER = {"Q_UPDOWN": 1, "M_VERSION": 33, "Q_MEDIA": 0, "N_PIG": 0, "N_TOTAL": 0, "M_DUP": 0, "M_MCOUNT": 255}
HEADER |= {"NID_C": 1, "NID_BG": 2, "Q_LINK": 1}


def fill(layout, chance, given=None):
    given = {} if given is None else given
    for step in layout:
        if isinstance(step, VariableRun):
            for key, _, width in step.fields:
                given[key] = chance.choice([0, 1, (1 << width) - 1, chance.getrandbits(width)])
        elif isinstance(step, When):
            if given[step.qualifier] in step.raws:
                fill(step.body, chance, given)
        elif isinstance(step, Loop):
            given[step.key] = [etcs.values(**fill(step.body, chance)) for _ in range(chance.randrange(3))]
        else:
            width = chance.randrange(step.optional, 40)
            given |= {"DATA_BITS": width, "DATA": chance.getrandbits(width)}
    return given


def any_packet(nid, packets, chance):
    direction = chance.randrange(4) if packets.to_train and nid != 0 else None
    return etcs.packet(nid, Q_DIR=direction, **fill(packets.tables[nid].body, chance))


def any_message(nid, chance, *more, tables=MESSAGES):
    table = tables[nid]
    numbers = [chance.choice(choice) for choice in table.needs] + chance.sample(table.may, min(len(table.may), 2))
    packets = [any_packet(number, table.packets, chance) for number in numbers]
    return etcs.message(nid, *packets, *more, **fill(table.body, chance))
