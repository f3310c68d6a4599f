seed: 1
islands: 1
weights:
  sites: 10.0
  interference: 1.0
  shape: 1.0
  changes: 1.0
  kept_site: 0.2
cover_target: 1.0
stop:
  seconds: null
  steps: 3000
  stagnation:
    steps: null
    percent: 0.0
search:
  strategy: anneal
  initial_antennas: 3
migration:
  topology: ring
  every_legs: 1
ray:
  address: null
existing: /for/example/lte/cells.csv
traffic_growth: 1.0
required_sites: []
forbidden_sites: []
max_sites: null
budget: null
min_sector_angle_deg: 0
min_site_distance_m: 0.0
margins:
  shadowing_db: 0.0
  cover_probability: 0.5
  indoor_loss_db: 0.0
  capacity_headroom: 0.0
  correlation_m: 500.0
  draws: 40
report:
  tiles_url: null
  tiles_attribution: null
technology: lte
carrier:
  bandwidth_mhz: 10.0
frequency_mhz: 900.0
mesh_m: 400.0
sites:
  file: /for/example/lte/cells.csv
cells:
  azimuth_from: true_north
demand:
  file: /for/example/lte/people.csv
  cell_m: 4000.0
  mbps_per_unit: 0.003
