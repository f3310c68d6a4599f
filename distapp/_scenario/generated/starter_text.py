"""The commented scenarios that `distapp init` writes."""

from string import Template

_SCENARIO = Template("""\
# A distapp scenario for $title. The sample files describe a synthetic island: replace them with your own.
# Paths are relative to this file. `distapp check scenario.yaml` shows what is understood.

$radio

# GeoTIFF or .hgt, in any CRS: a file, a folder or a list. Leave it out for level ground.
terrain: terrain.tif
propagation:
  model: p1812            # ITU-R P.1812, which follows the terrain. With no terrain, write hata.
mesh_m: 200

# Candidate sites: CSV, xlsx, Parquet, GeoJSON, KML, GeoPackage or shapefile.
# Columns of longitude, latitude, id, height and cost are found by name; or set x, y, crs, id, height, cost.
sites:
  file: sites.csv
  height_m: 30            # of a mast whose row gives none

# A table of counts, or a raster of them (then leave out x, y, value and cell_m).
demand:
  file: $demand_file
  x: x
  y: y
  crs: $crs
  value: $column
  cell_m: $cell_m             # each row is the centre of a square of this side
$rate

$cover
min_sector_angle_deg: 60  # between the sectors of one site

# area: [6.75, 43.5, 7.4, 43.95]    # west, south, east, north: clips all inputs
# service: {file: licence.geojson}  # where service is owed; by default, wherever there is demand
# clutter: {file: landcover.tif, height_m: {10: 15, 50: 10}}
# predictions: pathloss             # a folder of SITE_ID.tif, in place of `propagation`
# antennas:
#   SD: $antenna
""")

_RESIDENTS = {
    "column": "residents",
    "antenna": "{pattern: sector.msi, power_dbm: [30, 46]}",
    "cover": "cover_target: 0.98        # of the reachable points; the last 2% can double the sites\n"
    "traffic_cover_target: 0.995  # of their traffic",
}
_RATE = """\
  # One resident's busy-hour Mbit/s on this carrier. Here: {} market share, {} GB a month for each
  # subscriber, 7% of a day's traffic in the busy hour, and {} of it on this carrier.
  mbps_per_unit: {}"""

_SAMPLES = {
    "lte": _RESIDENTS
    | {
        "title": "4G",
        "radio": """\
technology: lte
frequency_mhz: 800
carrier:
  bandwidth_mhz: 10
threshold_dbm: -110       # the least RSRP, outdoors
max_load: 0.8             # the most of a cell's resources that its demand may take
sinr_target_db: 0         # points below this count as interference""",
        "rate": _RATE.format("25%", 12, "25%", "0.0039   # 0.25 * 12 * 8000 / 30 * 0.07 / 3600 * 0.25"),
    },
    "nr": _RESIDENTS
    | {
        "title": "5G",
        "radio": """\
technology: nr
frequency_mhz: 3500
carrier:
  bandwidth_mhz: 100
  subcarrier_khz: 30
  downlink_share: 0.75    # of the time, under TDD
threshold_dbm: -115       # the least RSRP, outdoors
max_load: 0.8             # the most of a cell's resources that its demand may take
sinr_target_db: 0         # points below this count as interference""",
        "rate": _RATE.format("25%", 30, "75%", "0.029    # 0.25 * 30 * 8000 / 30 * 0.07 / 3600 * 0.75"),
    },
    "carriers": _RESIDENTS
    | {
        "title": "three carriers",
        "radio": """\
carriers:                 # each with the price of a new cell on it
  L800: {technology: lte, frequency_mhz: 806, bandwidth_mhz: 10, price: 8000}
  L1800: {technology: lte, frequency_mhz: 1815, bandwidth_mhz: 20, price: 8000}
  N3500:
    {technology: nr, frequency_mhz: 3500, bandwidth_mhz: 100, subcarrier_khz: 30, downlink_share: 0.75,
     mimo_gain: 2, price: 20000}
prices: {site: 140000, sector: 4000, visit: 2500, remote_change: 50}
threshold_dbm: -110       # the least RSRP, outdoors

# The network on air, with a row for each cell. Its band gives a row its carrier.
cells: {file: cells.csv, azimuth_from: true_north}""",
        "rate": _RATE.format("15%", 5, "all", "0.0039   # 0.15 * 5 * 8000 / 30 * 0.07 / 3600").replace(
            "this carrier", "these carriers"
        ),
        "antenna": "{carriers: {L800: {pattern: low.msi}, L1800: {pattern: high.msi}}}",
    },
    "gsm": {
        "title": "GSM",
        "radio": """\
technology: gsm           # `distapp init --technology lte` writes a scenario for 4G, and nr one for 5G
frequency_mhz: 900
threshold_dbm: -90""",
        "column": "erlang",
        "rate": "  erlang_per_unit: 1      # for a census, one resident's busy-hour Erlang, such as 0.005",
        "antenna": "{pattern: sector.msi, channels: 53, blocking: 0.02}",
        "cover": "cover_target: 1.0         # in mountains, 0.98 takes far fewer sites",
    },
}


def scenario_text(sample: str, demand_file: str, crs: str, cell_m: float) -> str:
    return _SCENARIO.substitute(_SAMPLES[sample], demand_file=demand_file, crs=crs, cell_m=f"{cell_m:g}")
