"""Made-up pictures of nothing in particular, with the edges, shading and grain of photographs and other scans."""

import math

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFilter
from torch import Tensor

from ml_training.mri.chance import between, happens, one_of, smooth_field


def random_picture(side: int) -> Tensor:
    """Levels run from 0 to 1."""
    picture = _shapes(side) if happens(0.75) else torch.zeros(side, side)
    slope = between(0, 1.3)
    clouds = torch.stack([grain**slope * smooth_field((side, side), grain) for grain in (1, 2, 4, 8, 16, 40)]).sum(0)
    picture += 0.3 * between(0.05, 1) ** 2 * clouds / clouds.std()
    if happens(0.15):
        down, across = torch.arange(side)[:, None], torch.arange(side)
        waves = (between(-0.8, 0.8) * down + between(-0.8, 0.8) * across).sin()
        picture += between(0.05, 0.5) * (waves.sign() if happens(0.5) else waves)
    return ((picture - picture.min()) / (picture.max() - picture.min())) ** math.exp(between(-0.7, 0.9))


def _shapes(side: int) -> Tensor:
    sheet = Image.new("L", (2 * side, 2 * side), int(between(0, 255)))
    pen = ImageDraw.Draw(sheet)
    for size in sorted((side * math.exp(between(-3.5, 0)) for _ in range(int(math.exp(between(1, 5))))), reverse=True):
        x, y, level = between(0, 2 * side), between(0, 2 * side), int(between(0, 255))
        wide, tall = size * between(0.3, 1), size * between(0.3, 1)
        box = (x - wide, y - tall, x + wide, y + tall)
        shape = one_of(("disc", "disc", "ring", "box", "corners", "line"))
        if shape in ("disc", "ring"):
            pen.ellipse(box, level if shape == "disc" else None, level, int(between(2, 9)))
        elif shape == "box":
            pen.rectangle(box, level)
        elif shape == "corners":
            pen.polygon([(x + between(-size, size), y + between(-size, size)) for _ in range(4)], level)
        else:
            pen.line((x, y, x + between(-side, side), y + between(-side, side)), level, int(between(1, 6)))
    sheet = sheet.filter(ImageFilter.GaussianBlur(4 * between(0, 1) ** 2)).reduce(2)
    return torch.from_numpy(np.asarray(sheet) / np.float32(255))
