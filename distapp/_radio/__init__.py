"""The radio models: what a change of levels and servers does to load and interference."""
