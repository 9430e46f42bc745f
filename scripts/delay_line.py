"""A slow cable for two_hosts.sh, where the kernel has no netem: delay_line.py MILLISECONDS DEVICE DEVICE"""

import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001


def device(name: str) -> int:
    descriptor = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(descriptor, TUNSETIFF, struct.pack("16sH22x", name.encode(), TUN_WITHOUT_HEADER))
    return descriptor


delay, ends = float(sys.argv[1]) / 1000, [device(name) for name in sys.argv[2:]]
under_way: deque[tuple[float, int, bytes]] = deque()
while True:
    patience = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
    for end in select.select(ends, [], [], patience)[0]:
        under_way.append((time.monotonic() + delay, ends[end == ends[0]], os.read(end, 1 << 16)))
    while under_way and under_way[0][0] <= time.monotonic():
        try:
            os.write(*under_way.popleft()[1:])
        except OSError:  # the far end is not up yet
            continue
