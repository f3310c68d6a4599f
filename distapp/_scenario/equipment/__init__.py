"""Antenna types and the carrier, from a scenario's keys."""
