"""The number that KSeF gives an invoice, and the hash of the invoice's file."""

import base64
import re

# The seller's NIP, the day of acceptance, twelve digits and a checksum. KSeF 1.0 put a dash amid the twelve.
SHAPE = re.compile(r"([0-9]{10}-20[0-9]{6}-[0-9A-F]{6})-?([0-9A-F]{6})-([0-9A-F]{2})")
ABOUT_NUMBER = "a NIP, a date, 12 hexadecimal digits and 2 more, as in 5265877635-20250916-010040741B3E-46"
CRC_POLYNOMIAL = 0x07


def crc8(text: str) -> str:
    crc = 0
    for byte in text.encode():
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ CRC_POLYNOMIAL if crc & 0x80 else crc << 1) & 0xFF
    return f"{crc:02X}"


def fault_of_number(number: str) -> str | None:
    if not (parts := SHAPE.fullmatch(number)):
        return f"is no KSeF number, which has {ABOUT_NUMBER}"
    if crc8(parts[1] + parts[2]) != parts[3]:
        return "is mistyped: its last two digits are a checksum, and do not agree with the rest"
    return None


def parse_hash(text: str) -> str | None:
    """A SHA-256 in hexadecimal, from that, from the Base64 of KSeF's answers, or from the Base64URL of its links."""
    if re.fullmatch("[0-9A-Fa-f]{64}", text):
        return text.lower()
    if re.fullmatch("[A-Za-z0-9+/_-]{43}=?", text):
        return base64.urlsafe_b64decode(text.rstrip("=") + "=").hex()
    return None
