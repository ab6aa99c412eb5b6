"""Cuts the head out of a slice, so that field of view, size, borders and lettering do not sway the networks."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from imaging.resampling import resample

SIDE = 128
MARGIN = 1.06
SEARCH_SIDE = 384  # the head is looked for in a copy no larger than this
FINEST_TRAINING_SIDE, USUAL_TRAINING_SIDE = 144, 116  # of the square around a head, in pixels


@dataclass(frozen=True)
class Frame:
    """A square of an image, which may reach past its edges."""

    padding: tuple[int, int, int, int]  # turns the image into the square: left, right, top, bottom; negative cuts
    side: int

    def cut(self, image: np.ndarray) -> Tensor:
        square = functional.pad(torch.from_numpy(image.astype(np.float32)), self.padding)
        if self.side > FINEST_TRAINING_SIDE:  # the training slices were averaged by area, and hold no finer detail
            square = torch.from_numpy(resample(square.numpy(), (USUAL_TRAINING_SIDE,) * 2).copy())
        return functional.interpolate(square[None, None], (SIDE, SIDE), mode="bicubic")[0].clamp(min=0)

    def put_back(self, square: Tensor) -> Tensor:
        return functional.pad(resized(square, self.side), [-each for each in self.padding])


def framed_head(image: np.ndarray) -> tuple[Tensor, Frame]:
    """The head on black, `SIDE` pixels square with a mean level of 1, and where in the image it lies."""
    image = image.astype(np.float64)
    image = _without_border(((image - image.min()) / max(np.ptp(image), 1e-300)).astype(np.float32))
    head = _head(image)
    rows, columns = ndimage.find_objects(head.view(np.uint8))[0]
    side = round(MARGIN * max(rows.stop - rows.start, columns.stop - columns.start))
    top, left = ((each.start + each.stop - side) // 2 for each in (rows, columns))
    frame = Frame((-left, left + side - image.shape[1], -top, top + side - image.shape[0]), side)
    black = np.percentile(image[rows, columns], 1)
    near_head = functional.max_pool2d(frame.cut(head), 3, stride=1, padding=1) > 0.5
    square = frame.cut(image - black) * near_head
    return square * near_head.sum() / square.sum().clamp(min=1e-6), frame


def whole_view(image: np.ndarray, side: int) -> tuple[Tensor, Frame]:
    """The whole field of view, padded to a square. Networks of format 1 learnt from this."""
    rows, columns = (max(image.shape) - each for each in image.shape)
    frame = Frame((columns // 2, columns - columns // 2, rows // 2, rows - rows // 2), max(image.shape))
    pixels = torch.from_numpy(image.astype(np.float32))
    pixels = (pixels - pixels.min()) / (pixels.max() - pixels.min()).clamp(min=1e-30)
    square = resized(functional.pad(pixels, frame.padding)[None, None], side)[0]
    return square / square[square >= square.mean()].mean().clamp(min=1e-6), frame


def resized(images: Tensor, side: int) -> Tensor:
    return functional.interpolate(images, (side, side), mode="bilinear", antialias=side < images.shape[-1])


def _without_border(image: np.ndarray) -> np.ndarray:
    """Blacks out a white or grey surround, such as a screenshot or a saved plot has."""
    rim = np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
    level = np.median(rim)
    if level < 0.15 or np.mean(abs(rim - level) < 0.03) < 0.8:
        return image
    parts = ndimage.label(np.pad(abs(image - level) < 0.08, 1, constant_values=True))[0]
    border = ndimage.maximum_filter(parts == parts[0, 0], 5)[1:-1, 1:-1]
    inner = ~ndimage.maximum_filter(border, 3)
    # Grey air around a head is no border: the flood would leak into tissue of the same level.
    if not inner.any() or np.mean(image[inner] < level / 2) < 0.1:
        return image
    return np.where(border, 0, image)


def _head(image: np.ndarray) -> np.ndarray:
    """The large bright parts with all that lies between them. Letters and rulers are too thin to count."""
    shrink = min(SEARCH_SIDE / max(image.shape), 1)
    small = resample(image, [max(round(side * shrink), 1) for side in image.shape])
    air = np.percentile(small, 2)
    threshold = small.mean()
    for _ in range(8):  # settles at a share of the head's own level, however much air there is
        threshold = air + 0.3 * (small[small >= min(threshold, small.max())].mean() - air)
    bright = ndimage.binary_fill_holes(small >= threshold)
    stroke = 2 * round(np.sqrt(bright.sum()) / 70) + 1
    parts, count = ndimage.label(ndimage.maximum_filter(ndimage.minimum_filter(bright, stroke), stroke))
    if not count:
        return np.ones(image.shape, bool)
    areas = np.bincount(parts.ravel())[1:]
    # Thin scalp is taken back where it hangs on to a large part, but not so far as to follow a line of text.
    large = np.r_[False, areas >= areas.max() / 10][parts]
    head = bright & ndimage.maximum_filter(large, 2 * stroke + 1)
    for axis in (0, 1):
        head = np.maximum.accumulate(head, axis) & np.flip(np.maximum.accumulate(np.flip(head, axis), axis), axis)
    return resample(head, image.shape) > 0.25
