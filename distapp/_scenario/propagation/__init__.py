"""Path loss from each mount to each point."""
