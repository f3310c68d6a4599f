"""All that leans on numba's internals: structs, vector lanes, random numbers and the cache."""
