# The paper's second weighting: interference counts most.
weights:
  sites: 1
  interference: 10
  shape: 1
