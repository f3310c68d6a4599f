"""The paper's model: a cell carries a fixed traffic, and signals beyond those for handover interfere."""
