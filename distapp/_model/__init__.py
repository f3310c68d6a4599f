"""Plain data: antenna types, grid, instance, plan, score and settings."""
