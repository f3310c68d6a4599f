"""Who sends plans to whom."""


def targets(topology: str, source: int, islands: int) -> list[int]:
    others = [(source + hop) % islands for hop in range(1, islands)]
    return {"ring": others[:1], "full": others, "none": []}[topology]
