"""A table with a row for each antenna: one of our plans, or the cells of an operator."""
