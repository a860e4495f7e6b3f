"""scikit-image's deconvolution filters, each given padded edges and its best setting."""

import numpy as np
from skimage import restoration

BALANCES = np.geomspace(1e-4, 3, 16)
ITERATIONS = (3, 6, 12, 25, 50, 100)
NAMES = ("Wiener", "unsupervised Wiener", "Richardson-Lucy")


def filter_scores(blurred, kernel, score):
    """Return the best `score(result)` of each filter of NAMES on one grey picture."""
    margin = 2 * max(kernel.shape)
    padded = _padded(blurred, margin)

    def best(results):
        return max(score(result[margin:-margin, margin:-margin]) for result in results)

    positive = np.maximum(padded, 1e-4).astype(np.float32)
    return (
        best(restoration.wiener(padded, kernel, balance, clip=False) for balance in BALANCES),
        best([restoration.unsupervised_wiener(padded, kernel, clip=False, rng=0)[0]]),
        best(restoration.richardson_lucy(positive, kernel, n, clip=False) for n in ITERATIONS),
    )


def _padded(picture, margin):
    """Repeat the edges, fading each into the opposite one, since the Wiener filters wrap around."""
    share = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 2 * margin)))[:, None]
    for _ in range(2):
        bridge = picture[-1] * (1 - share) + picture[0] * share
        picture = np.vstack([bridge[margin:], picture, bridge[:margin]]).T
    return picture
