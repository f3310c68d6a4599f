"""The compiled network state: try a change, then keep it or drop it."""
