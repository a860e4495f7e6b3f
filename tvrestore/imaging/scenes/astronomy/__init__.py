"""Star fields, nebulae and planets. `scene.py` has the three steps, `separation.py` the model."""

from tvrestore.imaging.scenes.astronomy.scene import Astronomy

__all__ = ["Astronomy"]
