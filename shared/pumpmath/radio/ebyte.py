"""The registers and modes of Ebyte's E22 and E220 serial modules, from their user manuals."""

MODULES = ("e22", "e220")
BAUD = 9600  # the only speed at which they can be set up
POWERS_DBM = (22, 17, 13, 10)  # of the T22 models
# Levels of the pins M0 and M1. An E220 is set up in its sleep.
NORMAL, ASLEEP = (0, 0), (1, 1)
SETTING_UP = {"e22": (0, 1), "e220": ASLEEP}
READ, WRITE = 0xC1, 0xC0  # then the first register and how many. Both are answered with READ
# In normal mode, a module whose registers are as below answers this with READ, 0, 1 and the noise.
ASK_NOISE = b"\xc0\xc1\xc2\xc3\x00\x01"
_9600_BAUD_AND_2400_ON_AIR = 0x62  # the longest range that every revision of both has
_TELL_NOISE = 0x20
_APPEND_RSSI = 0x83  # and leave the unused wake-up period as it comes


def registers(module: str, channel: int, power_dbm: int) -> bytes:
    """All from register 0: address 0, transparent, the longest packets, and no module key.

    >>> registers("e220", 18, 13).hex()
    '0000622212830000'
    """
    address = bytes(3 if module == "e22" else 2)  # an E22 has a network id too
    power = _TELL_NOISE | POWERS_DBM.index(power_dbm)
    return address + bytes((_9600_BAUD_AND_2400_ON_AIR, power, channel, _APPEND_RSSI, 0, 0))


def command(verb: int, values: bytes) -> bytes:
    """To WRITE these registers or READ as many."""
    return bytes((verb, 0, len(values))) + (values if verb == WRITE else b"")


def answer(values: bytes) -> bytes:
    """What a module that holds these registers says to either command."""
    return bytes((READ, 0, len(values))) + values


def dbm(byte: int) -> int:
    """The strength that a module gives after each packet.

    >>> dbm(0xA0)
    -96
    """
    return byte - 256
