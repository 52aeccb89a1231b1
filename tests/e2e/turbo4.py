"""The code of docs/code.md, a second time and as plainly as possible. Symbols are integers."""

import functools

_MASK = (1 << 64) - 1


class SplitMix64:
    def __init__(self, state):
        self.state = state

    def next(self):
        z = self.state = (self.state + 0x9E3779B97F4A7C15) & _MASK
        z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & _MASK
        z = ((z ^ z >> 27) * 0x94D049BB133111EB) & _MASK
        return z ^ z >> 31

    def below(self, n):
        return (self.next() >> 32) * n >> 32


def _branches(k):
    return 8 if k < 256 else 6 if k < 1024 else 4


def repair_limit(k):
    return 1024 if k <= 64 else _branches(k) * k


def _mix(k, j, symbols):
    """The XOR of the symbols that mix(j, len(symbols)) chooses."""
    generator = SplitMix64(11 << 48 | k << 32 | j)
    mask = total = 0
    while mask == 0:
        mask = generator.next() >> (64 - len(symbols))
    for i, symbol in enumerate(symbols):
        if mask >> i & 1:
            total ^= symbol
    return total


def _parities(source):
    generator = SplitMix64(len(source))
    for _ in range(_branches(len(source))):
        order = []
        for i in range(len(source)):
            j = generator.below(i + 1)
            order.append(i)
            order[i], order[j] = order[j], order[i]
        w = [0, 0]
        for i in order:
            w.append(source[i] ^ w[-1] ^ w[-2])
        yield [now ^ earlier for now, earlier in zip(w[2:], w)]


def _spread(k):
    n = (k - 1).bit_length()
    for c in range(1 << n):
        low = (1 << c.bit_length() - 1) - 1 if c else 0
        v = int(f"{c ^ 0x5555 & low:0{n}b}"[::-1], 2)
        if v < k:
            yield v


def encode(source):
    """Every repair symbol of a block."""
    k = len(source)
    if k <= 64:
        return [_mix(k, j, source) for j in range(repair_limit(k))]
    guard = [0] * 17
    for symbol in source:
        guard.append(symbol ^ guard[-3] ^ guard[-17])
    parities = list(_parities(source))
    repair = [parity[k - 1 - v] for v in _spread(k) for parity in parities]
    for j in range(len(repair)):
        if j % 3 != 0 if j < 48 else j % 11 == 0:
            repair[j] ^= _mix(k, j, guard[:-18:-1])
    return repair


@functools.cache
def _equations(k):
    """For each symbol index, a bit for each source symbol in it."""
    units = [1 << i for i in range(k)]
    return units + encode(units)


def decode(k, received):
    """The source symbols, from {index: symbol}, by Gaussian elimination; None if too few."""
    pivots = {}
    for index, value in sorted(received.items()):
        row = _equations(k)[index]
        while row.bit_length() in pivots:
            pivot_row, pivot_value = pivots[row.bit_length()]
            row, value = row ^ pivot_row, value ^ pivot_value
        if row:
            pivots[row.bit_length()] = row, value
    if len(pivots) < k:
        return None
    source = []
    for i in range(k):
        row, value = pivots[i + 1]
        row ^= 1 << i
        while row:
            value ^= source[row.bit_length() - 1]
            row ^= 1 << row.bit_length() - 1
        source.append(value)
    return source
