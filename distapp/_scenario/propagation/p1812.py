"""The median loss of Recommendation ITU-R P.1812: free space, and diffraction over ground and clutter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._formats.arrow_file import aligned
from distapp._scenario.propagation import delta_bullington
from distapp._scenario.propagation.model import Floats, Model, Paths
from distapp._scenario.propagation.spec import PropagationSpec

TRUE_EARTH_RADIUS_M = 6_371_000


@dataclass(frozen=True, eq=False)
class P1812(Model):
    """`Lbd50`, equation 42. Ducting and troposcatter are left out."""

    spec: PropagationSpec
    clutter_m: NDArray[np.float32]  # by the terrain's pixels
    sea: NDArray[np.bool_]  # likewise

    @property
    def description(self) -> str:
        low_m, high_m = self.clutter_m[~self.sea].min(initial=np.inf), self.clutter_m.max()
        heights = f"{low_m:g} to {high_m:g}" if low_m < high_m else f"{high_m:g}"
        return f"ITU-R P.1812, {self.frequency_mhz:g} MHz, with {heights} m of clutter on land"

    @property
    def wave(self) -> delta_bullington.Wave:
        radius_m = TRUE_EARTH_RADIUS_M * 157 / (157 - self.spec.refractivity_lapse)  # equations 6 and 7a
        return delta_bullington.Wave(
            float(self.frequency_mhz), radius_m, self.spec.polarisation == "vertical"
        )

    def median_db(self, fan: Paths) -> Floats:
        return self.free_space_db(fan)

    def diffraction_db(self, fan: Paths, most_db: Floats) -> Floats:
        terrain_m, pixel_m = fan.ground
        cover = aligned(self.clutter_m), aligned(self.sea), float(self.spec.clutter_distance_m)
        return delta_bullington.diffraction_db(
            terrain_m, pixel_m, *cover, fan.mast, self.wave, fan.east_m, fan.south_m, most_db
        )

    def free_space_db(self, fan: Paths) -> Floats:
        """Equation 8."""
        return 92.4 + 20 * np.log10(self.frequency_mhz / 1000 * fan.slant_m / 1000)
