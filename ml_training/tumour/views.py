"""A stored slice as other files might hold it. Enlarging adds no detail, so these only simulate such files."""

import io
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageOps


def enlarged(image: np.ndarray) -> np.ndarray:
    return np.asarray(Image.fromarray(image).resize((4 * image.shape[1], 4 * image.shape[0]), Image.Resampling.LANCZOS))


def cropped(image: np.ndarray) -> np.ndarray:
    large = enlarged(image)
    rows, columns = np.nonzero(large > 0.18 * large.max())
    return large[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def screenshot(image: np.ndarray) -> np.ndarray:
    """A JPEG with a wider view, lettering and a white border."""
    picture = Image.fromarray(np.pad(enlarged(image), ((30, 60), (150, 40))))
    ImageDraw.Draw(picture).text((8, 8), "SE 7  IM 12\nT1 +C\nTR 500 TE 14", fill=255, font_size=16)
    file = io.BytesIO()
    ImageOps.expand(picture, 20, fill=255).save(file, "JPEG", quality=75)
    return np.asarray(Image.open(file))


VIEWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "as stored": np.asarray,
    "enlarged": enlarged,
    "cropped": cropped,
    "screenshot": screenshot,
}
