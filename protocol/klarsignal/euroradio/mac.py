"""The session key and the message authentication code (SUBSET-037 7.2.2.2)."""

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from klarsignal.euroradio.keys import Key

_BLOCK = 8
_ZEROS = bytes(_BLOCK)


def session_key(kmac: Key, rbc_nonce: bytes, unit_nonce: bytes) -> Key:
    """KSMAC, from the nonces RA and RB (7.2.2.2.4)."""
    forward = kmac.reveal()
    backward = forward[16:] + forward[8:16] + forward[:8]
    left, right = rbc_nonce[:4] + unit_nonce[:4], rbc_nonce[4:] + unit_nonce[4:]
    return Key(_chain(forward, left) + _chain(forward, right) + _chain(backward, left))


def mac(session: Key, receiver_id: int, covered: bytes) -> bytes:
    """A CBC-MAC in single DES, with triple DES for the last block (7.2.2.2.1)."""
    addressed = receiver_id.to_bytes(3) + covered
    text = len(addressed).to_bytes(2) + addressed
    text += bytes(-len(text) % _BLOCK)
    key = session.reveal()
    # Triple DES with one key three times is single DES.
    return _chain(key, text[-_BLOCK:], _chain(key[:_BLOCK] * 3, text[:-_BLOCK]))


def _chain(key: bytes, text: bytes, start: bytes = _ZEROS) -> bytes:
    """The last block of a CBC encryption."""
    return Cipher(TripleDES(key), modes.CBC(start)).encryptor().update(text)[-_BLOCK:] or start
