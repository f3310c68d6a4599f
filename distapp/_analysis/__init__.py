"""What can be said about a problem or a plan: bounds, obstacles and work lists."""
