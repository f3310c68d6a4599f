"""The island model. The only package that imports Ray."""
