"""From terrain, sites and demand to an instance."""
