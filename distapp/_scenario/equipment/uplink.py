"""How far a handset can answer. The model plans the downlink alone, so this is only a check."""

import math

from distapp._model.carrier import THERMAL_NOISE_DBM_PER_HZ
from distapp._model.radio import Radio
from distapp._model.units import CDB_PER_DB

# The uplink data channel at its lowest useful rate. These give the 140.7 dB that is usually quoted as
# LTE's maximum coupling loss.
HANDSET_DBM = 23
UPLINK_HZ = 360_000
BASE_NOISE_FIGURE_DB = 5
UPLINK_SINR_DB = -4.3
UPLINK_COUPLING_LOSS_DB = HANDSET_DBM - (
    THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(UPLINK_HZ) + BASE_NOISE_FIGURE_DB + UPLINK_SINR_DB
)


def strongest_reference_dbm(radio: Radio) -> float:
    """The power of one subcarrier at the highest power. Gains and losses count alike in both directions."""
    return max(
        kind.power_range_dbm[1] + carrier.rsrp_offset_cdb / CDB_PER_DB
        for carrier, layer in zip(radio.carriers, radio.layers, strict=True)
        for kind in layer.types
    )


def lowest_answered_rsrp_dbm(radio: Radio) -> float:
    """Where a cell at full power is heard below this, it does not hear the handset."""
    return strongest_reference_dbm(radio) - UPLINK_COUPLING_LOSS_DB
