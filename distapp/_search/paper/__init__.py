"""Section 4 of the paper, as the baseline strategy. docs/paper.md maps its formulas to these functions."""
