# The paper's first weighting, and the default: sites count most.
weights:
  sites: 10
  interference: 1
  shape: 1
