"""The search for the few changes that most lower the loss of a network on air."""
