"""An automatic cell planner."""
