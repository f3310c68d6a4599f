"""The default strategy: annealing under penalties that adapt, with moves of whole sites."""
