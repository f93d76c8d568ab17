"""The code of packed rows and that of WebGraph, in plain Python, from their definitions."""

from itertools import groupby, pairwise


def natural(number):
    return 2 * number if number >= 0 else -2 * number - 1


def packed_row(number, row):
    if not row:
        return b""
    left, code = natural(row[0] - number), bytearray()
    while left > 127:
        code.append(left % 128 + 128)
        left //= 128
    code.append(left)
    gaps = [later - earlier - 1 for earlier, later in pairwise(row)]
    for block in (gaps[at : at + 8] for at in range(0, len(gaps), 8)):
        width = max(block).bit_length()
        width = 32 if width == 31 else width
        bits = sum(gap << width * place for place, gap in enumerate(block))
        code += bytes([width]) + bits.to_bytes(-(-width * len(block) // 8), "little")
    return bytes(code)


def row_check(number, row):
    golden, word = 0x9E3779B97F4A7C15, 2**64
    mixed = (sum(row) * golden + number) * golden % word
    return (mixed ^ mixed >> 29) * golden % word >> 49


def _coded(code, number, k):
    binary = f"{number + 1:b}"
    if code == "UNARY":
        return "0" * number + "1"
    if code in ("GAMMA", "DELTA"):
        return _coded("UNARY" if code == "GAMMA" else "GAMMA", len(binary) - 1, k) + binary[1:]
    h = (len(binary) - 1) // k
    place, size = number + 1 - 2 ** (h * k), 2 ** (h * k + k) - 2 ** (h * k)
    width = (size - 1).bit_length()  # a minimal binary code follows
    short = 2**width - size
    value, width = (place, width - 1) if place < short else (place + short, width)
    return _coded("UNARY", h, k) + (f"{value:0{width}b}" if width else "")


def webgraph_bits(rows, window, least, k, codes):
    """`rows` are sorted lists. Each copies from the row in its window that shares most with it."""
    bits, usual = [], {"REFERENCES": "UNARY", "RESIDUALS": "ZETA"}

    def put(kind, *numbers):
        bits.extend(_coded(codes.get(kind, usual.get(kind, "GAMMA")), n, k) for n in numbers)

    for node, row in enumerate(rows):
        put("OUTDEGREES", len(row))
        rest = row
        if row and window:
            shared = [0, *(len({*row} & {*each}) for each in rows[:node][::-1][:window])]
            put("REFERENCES", back := shared.index(max(shared)))
            if back:
                taken = [True, *(other in row for other in rows[node - back])]
                blocks = [len(list(run)) - 1 for _, run in groupby(taken)][:-1]
                put("BLOCK_COUNT", len(blocks))
                put("BLOCKS", *blocks)
                rest = [other for other in row if other not in rows[node - back]]
        if rest and least:
            runs = groupby(enumerate(rest), lambda pair: pair[1] - pair[0])
            runs = [run for _, pairs in runs if len(run := [x for _, x in pairs]) >= least]
            put("INTERVALS", len(runs))
            for place, run in enumerate(runs):
                gap = run[0] - runs[place - 1][-1] - 2 if place else natural(run[0] - node)
                put("INTERVALS", gap, len(run) - least)
            rest = [other for other in rest if not any(other in run for run in runs)]
        if rest:
            put("RESIDUALS", natural(rest[0] - node), *(b - a - 1 for a, b in pairwise(rest)))
    text = "".join(bits)
    return bytes(int(text[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(text), 8))
