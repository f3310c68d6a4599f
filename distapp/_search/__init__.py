"""The three-phase search of one island. Runs without Ray."""
