import numpy as np
import pytest

from benchmarks import skies
from benchmarks.skies import READ_NOISE, SIGMA
from tvrestore.imaging.picture.sensor import Sensor
from tvrestore.imaging.scenes.astronomy.sky import measure_sky, sample_blocks


@pytest.mark.parametrize("sensor", [None, Sensor(gain=1.0, read_noise=READ_NOISE)])
@pytest.mark.parametrize("frames", [1, 36])
def test_the_noise_and_its_growth_are_those_of_the_photons_also_in_a_stack(sensor, frames):
    rng, light = np.random.default_rng(0), np.zeros((240, 240))
    light[:96] = 5000
    image = np.mean([skies.exposed(light, rng) for _ in range(frames)], axis=0)
    sky = measure_sky(sample_blocks(image, light < 0), 1e-3, sensor)
    assert sky.noise == pytest.approx(SIGMA / frames**0.5, rel=0.1)
    assert sky.growth * sky.noise == pytest.approx(1 / frames, rel=0.25)
