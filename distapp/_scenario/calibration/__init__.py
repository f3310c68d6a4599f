"""Fitting a propagation model to a drive test."""
