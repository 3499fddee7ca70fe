# SPDX-License-Identifier: GPL-3.0-or-later
"""Which flow a packet belongs to. A flow has a queue of its own, and stays in order."""

_HAVE_PORTS = {6, 17, 33, 132, 136}  # TCP, UDP, DCCP, SCTP and UDP-Lite


def flow_of(packet: bytes) -> bytes:
    """An IP packet's addresses, protocol and ports. All other packets are one flow.

    A packet counts as IP only if its length field is right, so that other data stays in order.
    """
    size = len(packet)
    if size >= 20 and packet[0] >> 4 == 4 and packet[2] << 8 | packet[3] == size:
        protocol, addresses, ports_at = packet[9], packet[12:20], 4 * (packet[0] & 0x0F)
        is_fragment = packet[6] & 0x3F or packet[7]  # only the first of which has ports
    elif size >= 40 and packet[0] >> 4 == 6 and packet[4] << 8 | packet[5] == size - 40:
        protocol, addresses, ports_at, is_fragment = packet[6], packet[8:40], 40, False
    else:
        return b""
    ports = packet[ports_at : ports_at + 4] if protocol in _HAVE_PORTS and not is_fragment else b""
    return b"%c%b%b" % (protocol, addresses, ports)
