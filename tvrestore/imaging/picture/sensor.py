"""What a file says of the camera that took the picture."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sensor:
    """Each fact is None where it is not known. Levels are in the units of the picture's values.

    Attributes:
        saturation: values from here up are saturated.
        gain: electrons for each unit, so that photon noise has the variance value / gain.
        read_noise: the standard deviation of a dark pixel.
        pixel_scale: arc seconds for each pixel.
        bayer: the colours of the first two pixels of the first two rows, such as "RGGB".
    """

    saturation: float | None = None
    gain: float | None = None
    read_noise: float | None = None
    pixel_scale: float | None = None
    bayer: str | None = None
