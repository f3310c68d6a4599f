"""4G and 5G: all cells share one carrier, so a cell's load depends on the SINR of its points."""
