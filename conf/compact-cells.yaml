# The paper's third weighting: the shape of the cells counts most.
weights:
  sites: 1
  interference: 1
  shape: 10
