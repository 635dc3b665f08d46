"""Messages and telegrams from one major system version to the other (SUBSET-026 3.4.0, 6.6.3).

    data = encode_message(to_version_1(authority), version=1)
    report = to_version_2(decode_message(data, version=1))

The standard gives the unit's two directions. The RBC's two are those tables read backwards. Where the other version
cannot say a thing, leaving it out must not give the train more freedom: otherwise `UntranslatableError` is raised.
"""

from klarsignal.etcs.errors import UntranslatableError
from klarsignal.etcs.model import Message, Packet, Telegram
from klarsignal.etcs.translation import from_train, to_new_train, to_old_train
from klarsignal.etcs.translation.editing import changed

_FIRST_FROM_TRAIN = 129
_UNKNOWN_TRAIN_NUMBER = 0xFFFF_FFFF
_VERSION_2_0 = 32


def to_version_1(message: Message, *, minor: int = 1, train_number: int = _UNKNOWN_TRAIN_NUMBER) -> Message:
    """A message of version 2, in either direction, as version 1.`minor` has it. Message 32 then states that version.

    `train_number` is the raw NID_OPERATIONAL, which version 1 sends with the train data and not in packet 5.
    """
    try:
        if message.nid >= _FIRST_FROM_TRAIN:
            return from_train.to_old_rbc(message, train_number)
        return to_old_train.message(message, minor)
    except UntranslatableError as error:
        raise error.within(f"message {message.nid}") from None


def to_version_2(message: Message, *, national: Packet | None = None) -> Message:
    """A message of version 1, in either direction, as version 2 has it. Read the train number before, from packet 11.

    `national` is the packet 3 in force. A new one takes from it the braking values that it does not bring along.
    """
    try:
        if message.nid >= _FIRST_FROM_TRAIN:
            return from_train.to_new_rbc(message)
        return to_new_train.message(message, national)
    except UntranslatableError as error:
        raise error.within(f"message {message.nid}") from None


def telegram_to_version_1(telegram: Telegram, *, minor: int = 1) -> Telegram:
    """The telegram in version 1.`minor`. One that is of version 1 already is returned as it is."""
    if telegram["M_VERSION"] >> 4 == 1:
        return telegram
    header = changed(telegram, M_VERSION=to_old_train.version_code(minor))
    return Telegram(to_old_train.packets(telegram.packets, minor), header.variables, {})


def telegram_to_version_2(telegram: Telegram, *, national: Packet | None = None) -> Telegram:
    """The telegram in version 2.0. One that is not of version 1 is returned as it is.

    Packets 203, 206, 207 and 239 are matched with the packets that they complete or replace within this telegram only.
    """
    if telegram["M_VERSION"] >> 4 != 1:
        return telegram
    header = changed(telegram, M_VERSION=_VERSION_2_0)
    return Telegram(to_new_train.packets(telegram.packets, telegram["NID_C"], national), header.variables, {})
