"""The 25 kappas in colour: a megapixel in round trips of an FFT, and 512×512 beside PyProximal.

`--full` also finds the megapixel's optima, to give its worst error.
"""

import sys

from benchmarks.path import ACCURACY, RACE, speed
from benchmarks.report import round_trip, table, timed
from benchmarks.scaling import BLUR, photograph
from tvrestore import deblur, read_kernel
from tvrestore.imaging.deblur import warm_up


def megapixel():
    picture, kernel = photograph(1024**2 / 1e6), read_kernel(BLUR)
    unit = round_trip()
    seconds, path = timed(lambda: deblur(picture, kernel), repeats=2)
    error = ""
    if "--full" in sys.argv:
        optima = deblur(picture, kernel, path.kappas[12], tolerance=ACCURACY / 10).objectives
        error = f"{(path.objectives / optima - 1).max():.2%}"
    yield f"{seconds:.1f}", f"{seconds / min(unit, round_trip()):.0f}", error


def main():
    warm_up()
    table(f"A colour megapixel under {BLUR}", ["s", "round trips", "worst error"], megapixel())
    table("25 kappas at 512×512 in colour, to 0.5%", RACE, speed(colour=True))


if __name__ == "__main__":
    main()
