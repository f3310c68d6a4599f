"""The former home of `read_pattern`."""

from distapp._formats.pattern import Pattern, read_pattern

__all__ = ["Pattern", "read_pattern"]
