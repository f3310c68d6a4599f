"""A scenario's sites, demand, terrain and service area, laid on one grid."""
