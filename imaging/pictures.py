"""The overlays. Each carries its notice, since a picture travels without the files beside it."""

from collections.abc import Mapping, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from imaging.brain import bounding_box
from imaging.model_files import NOT_FOR_DIAGNOSIS

BLUE, ORANGE, GREEN, WHITE = (86, 180, 233), (230, 159, 0), (0, 158, 115), (235, 235, 235)  # safe for colour blindness
TISSUE_COLOURS = np.array([(0, 0, 0), BLUE, ORANGE, GREEN])
TISSUE_NAMES = {"csf": "CSF", "grey": "Grey matter", "white": "White matter"}
SIDE_LETTERS = ("PA", "LR", "LR")  # at the left and right of a sagittal, a coronal and an axial view
VIEW_PX, SLICE_PX, LINE_PX = 320, 512, 22
MARGIN_MM = 12  # of scalp around the brain, so that the mask can be judged

Line = tuple[str, tuple[int, int, int]]


def tissue_overlay(
    t1: np.ndarray, labels: np.ndarray, voxel_mm: np.ndarray, volumes_ml: Mapping[str, float]
) -> Image.Image:
    """Three views through the middle of the brain: the scan above, and the labels on it below."""
    margins = np.round(MARGIN_MM / voxel_mm).astype(int)
    box = tuple(
        slice(max(side.start - margin, 0), side.stop + margin)
        for side, margin in zip(bounding_box(labels > 0), margins, strict=True)
    )
    t1, labels = t1[box], labels[box]
    extent_mm = voxel_mm * labels.shape
    black, white = np.percentile(t1[labels > 0], [0, 99.5])
    sheet = Image.new("RGB", (3 * VIEW_PX, 2 * VIEW_PX))
    for axis, letters in enumerate(SIDE_LETTERS):
        scan, tissue = (np.rot90(each.take(labels.shape[axis] // 2, axis)) for each in (t1, labels))
        grey = _grey(np.nan_to_num(scan, nan=black), black, white)
        size = np.maximum(np.delete(extent_mm, axis) * 0.85 * VIEW_PX / extent_mm.max(), 1).astype(int)
        for row, pixels in enumerate([grey, 0.45 * grey + 0.55 * TISSUE_COLOURS[tissue]]):
            view = Image.fromarray(pixels.astype(np.uint8)).resize(tuple(size), Image.Resampling.NEAREST)
            sheet.paste(view, tuple(VIEW_PX * np.array([axis, row]) + (VIEW_PX - size) // 2))
        for letter, x in zip(letters, (8, VIEW_PX - 18), strict=True):
            _write(sheet, (axis * VIEW_PX + x, VIEW_PX // 2), (letter, WHITE))
    legend = [
        (f"{TISSUE_NAMES[tissue]}: {ml:,.0f} mL", colour)
        for (tissue, ml), colour in zip(volumes_ml.items(), (BLUE, ORANGE, GREEN), strict=True)
    ]
    return _captioned(sheet, legend)


def tumour_overlay(image: np.ndarray, mask: np.ndarray, aspect: float, finding: str, notice: str) -> Image.Image:
    extent = np.array([image.shape[1], image.shape[0] * aspect])
    size = tuple((extent * SLICE_PX / extent.max()).astype(int))
    grey = Image.fromarray(_grey(image, image.min(), image.max()).astype(np.uint8))
    pixels = np.array(grey.resize(size, Image.Resampling.BILINEAR))
    inside = np.array(Image.fromarray(mask).resize(size, Image.Resampling.NEAREST))
    pixels[ndimage.binary_dilation(inside, iterations=2) & ~inside] = ORANGE
    sheet = Image.new("RGB", (SLICE_PX, size[1]))
    sheet.paste(Image.fromarray(pixels), ((SLICE_PX - size[0]) // 2, 0))
    return _captioned(sheet, [(finding, ORANGE), (notice, WHITE)])


def _grey(image: np.ndarray, black: float, white: float) -> np.ndarray:
    return np.repeat(255 * ((image - black) / (white - black)).clip(0, 1)[..., None], 3, axis=2)


def _captioned(picture: Image.Image, lines: Sequence[Line]) -> Image.Image:
    lines = [*lines, (NOT_FOR_DIAGNOSIS, WHITE)]
    sheet = Image.new("RGB", (picture.width, picture.height + LINE_PX * len(lines) + 12))
    sheet.paste(picture)
    for index, line in enumerate(lines):
        _write(sheet, (8, picture.height + 6 + index * LINE_PX), line)
    return sheet


def _write(sheet: Image.Image, at: tuple[int, int], line: Line) -> None:
    ImageDraw.Draw(sheet).text(at, line[0], fill=line[1], font=ImageFont.load_default(14))
