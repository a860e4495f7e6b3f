"""Pictures to and from Qt's own kind. `QImage` may be used on any thread."""

import numpy as np
from PySide6.QtGui import QImage

from tvrestore.arrays import Array
from tvrestore.io.images import Picture


def picture_from(image: QImage) -> Picture:
    """Return a pasted image at its own depth, grey if it is grey, with any transparency."""
    is_deep = image.depth() > 32 or image.format() == QImage.Format.Format_Grayscale16
    form = QImage.Format.Format_RGBA64 if is_deep else QImage.Format.Format_RGBA8888
    converted = image.convertToFormat(form)
    samples: Array = np.frombuffer(converted.constBits(), np.uint16 if is_deep else np.uint8)
    samples = samples.reshape(image.height(), -1, 4)[:, : image.width()]
    colour, opacity, full = samples[..., :3], samples[..., 3], np.iinfo(samples.dtype).max
    is_grey = (colour == colour[..., :1]).all()
    alpha = None if opacity.min() == full else opacity / np.float32(full)
    return Picture(colour[..., 0] if is_grey else colour, alpha)


def image_over(rgba: Array, *, is_opaque: bool = False) -> QImage:
    """Return an image that shares the memory of a sprite's layer, which must outlive it."""
    forms = QImage.Format
    form = forms.Format_RGBX8888 if is_opaque else forms.Format_RGBA8888_Premultiplied
    return QImage(rgba.data, rgba.shape[1], rgba.shape[0], rgba.strides[0], form)
