"""Synthetic instances and starter scenarios."""
