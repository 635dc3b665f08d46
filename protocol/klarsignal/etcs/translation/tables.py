"""The values that correspond between versions 1 and 2 (SUBSET-026 3.4.0, 6.6.3)."""

CANT_DEFICIENCIES = {0: 9, 1: 0, 2: 1, 3: 2, 4: 3, 5: 4, 6: 5, 7: 7, 8: 10, 12: 8, 13: 6}
"""From version 1's NC_DIFF, which is also a bit of its NC_TRAIN, to NC_CDDIFF or NC_CDTRAIN (6.6.3.2.3.5)."""

OTHER_CATEGORIES = {9: 0, 10: 1, 11: 2}
"""The same, to version 2's NC_DIFF or bit of NC_TRAIN."""

OLD_CANT_DEFICIENCIES = {new: old for old, new in CANT_DEFICIENCIES.items()}
OLD_OTHER_CATEGORIES = {new: old for old, new in OTHER_CATEGORIES.items()}

AXLE_LOADS = dict(enumerate((32, 34, 36, 36, 40, 40, 40, 45, 45, 45, 45, 50, 50)))
"""From M_AXLELOADCAT to M_AXLELOAD, in half tonnes (6.6.3.4.5.8)."""

_E4 = 11

TRACTIONS: dict[int, tuple[int, int | None]] = {
    0: (0, None), 1: (3, 10), 2: (1, 12), 3: (1, 13), 5: (4, 14), 6: (4, 1), 7: (1, 2), 8: (1, 3),
    11: (2, 19), 12: (2, 20), 13: (2, 21), 15: (2, 22), 26: (1, 11), 31: (1, 18), 32: (3, 15), 33: (3, 16),
    34: (1, 17), 41: (2, 4), 42: (2, 5), 43: (2, 6), 44: (2, 7), 45: (2, 8), 46: (2, 9),
}  # fmt: skip
"""From M_TRACTION to M_VOLTAGE and NID_CTRACTION (6.6.3.2.3.15)."""

RENUMBERED = {200: 0, 206: 68, 207: 70, 239: 39}
"""Packets of version 1.1 that have the content of one of version 2."""

NATIONAL_SYSTEM_USER = 102
"""The NID_XUSER after which version 2 has an NID_NTC."""

NOW = 32767
"""D_VALIDNV in version 2. In version 1 it is a distance."""

NO_POSITION_1, NO_POSITION_2 = (1 << 20) - 1, (1 << 24) - 1


def axle_load_category(axle_load: int) -> int:
    """The lowest M_AXLELOADCAT that allows this M_AXLELOAD (6.6.3.2.3.7)."""
    return next((category for category, most in AXLE_LOADS.items() if axle_load <= most), _E4)
