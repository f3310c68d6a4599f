"""Seeded damage to a sample file."""

PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#',-.09:;<E[]{|\xb0\xff"),
    *b"nan inf 1e999 null true [] {} 1,234 1.234 GAIN VERTICAL lon".split(),
    "°".encode(),
    "²".encode(),
    b"9" * 400,
]


def mutated(rng, data):
    """`data` with a few stretches cut, repeated or replaced."""
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 7, 40, len(data)])
        data = data[:start] + rng.choice([b"", data[start:end] * 2, *rng.sample(PIECES, 4)]) + data[end:]
    return data
