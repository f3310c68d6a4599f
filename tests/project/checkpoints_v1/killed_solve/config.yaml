seed: 1
islands: 2
weights:
  sites: 10.0
  interference: 1.0
  shape: 1.0
  changes: 1.0
  kept_site: 0.2
cover_target: 1.0
stop:
  seconds: null
  steps: 400000
  stagnation:
    steps: null
    percent: 0.0
search:
  strategy: anneal
  initial_antennas: 3
migration:
  topology: full
  every_legs: 1
ray:
  address: null
existing: /for/example/old.csv
traffic_growth: 1.0
required_sites:
- S3
- S10
forbidden_sites: []
max_sites: null
budget: 12.0
min_sector_angle_deg: 0
