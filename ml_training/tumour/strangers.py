"""What the screen learns from: tumour slices, and simulated images that it is to find unfamiliar.

A healthy brain is laid into a real head. So is another patient's slice, and that stays familiar, so that the
seam tells the screen nothing.
"""

import torch
from torch import Tensor
from torch.nn import functional

from imaging.framing import SIDE, framed_head
from ml_training.mri.chance import between, happens, one_of, smooth_field
from ml_training.mri.contrasts import random_slice, with_contrast
from ml_training.mri.pictures import random_picture

NOTHING = torch.zeros(SIDE, SIDE)


def screen_example(head: Tensor, other: Tensor, healthy: list[Tensor]) -> Tensor:
    """From two framed slices and some `tissue_scale`s: an image, its tumour's mask, and a mask of what is foreign."""
    (image, tumour), draw = head, between(0, 1)
    if draw < 0.38 or (draw > 0.66 and not healthy):
        return torch.stack([image, tumour, NOTHING])
    if draw < 0.51:
        donor = _placed(other, between(1, 1.25), between(-8, 8))
        share = _seam(image, _inside(donor[0], 8) * (smooth_field(image.shape, 50) > -0.5))
        return torch.stack([_inlaid(image, donor[0], share), tumour.lerp(donor[1], share), NOTHING])
    if draw < 0.61:
        return _wholly_foreign(_picture(image))
    if draw < 0.66:
        return torch.stack([_other_contrast(image), tumour, _inside(image, 4)])
    scale, brain = _placed(random_slice(one_of(healthy)), between(0.9, 1.3), between(-16, 2))
    tissue = with_contrast(scale, one_of(("t1", "t1", "t1", "t1", "t2", "flair")))
    tissue = _blurred(tissue).lerp(tissue, between(0, 1.4)) * (0.12 * smooth_field(image.shape, 60)).exp()
    brain = brain.clamp(0, 1)
    if happens(0.15):  # without its skull
        return _wholly_foreign(framed_head((tissue * brain).numpy())[0][0])
    share = _seam(image, brain)
    return torch.stack([_inlaid(image, tissue, share), tumour * (1 - share), share])


def _wholly_foreign(image: Tensor) -> Tensor:
    return torch.stack([image, NOTHING, (image > 0).float()])


def _picture(image: Tensor) -> Tensor:
    """A made-up picture that fills the view, or the outline of this head, or its skull."""
    picture = random_picture(SIDE)
    if happens(0.2):
        return _inlaid(image, picture, _seam(image, torch.ones_like(image)))
    if happens(0.35):
        picture *= _inside(image, 1)
    elif happens(0.5):
        picture = picture[: int(between(0.5, 1) * SIDE)]
    return framed_head(picture.numpy())[0][0]


def _other_contrast(image: Tensor) -> Tensor:
    """With dark and bright swapped inside the head."""
    swapped = (between(1.5, 2.5) - image).abs() * _inside(image, one_of((1, 6)))
    return _levelled(swapped + image * (swapped == 0))


def _placed(layers: Tensor, zoom: float, down: float) -> Tensor:
    layers = functional.interpolate(layers[None], scale_factor=zoom, mode="bicubic")[0]
    top, left = (SIDE - layers.shape[1]) // 2 + round(down), (SIDE - layers.shape[2]) // 2
    return functional.pad(layers, (left, SIDE - left - layers.shape[2], top, SIDE - top - layers.shape[1])).clamp(min=0)


def _inside(image: Tensor, depth: int) -> Tensor:
    """1 where the head is at least `depth` pixels deep."""
    head = (image > 0).float()
    for axis in (0, 1):
        head = head * head.roll(depth, axis) * head.roll(-depth, axis)
    return head


def _seam(host: Tensor, shape: Tensor) -> Tensor:
    return _blurred(shape * _inside(host, int(between(6, 11))))


def _inlaid(host: Tensor, guest: Tensor, share: Tensor) -> Tensor:
    gain = between(0.8, 1.4) * ((host * share).sum() + 1) / ((guest * share).sum() + 1)
    return _levelled(host.lerp(gain * guest, share))


def _levelled(image: Tensor) -> Tensor:
    return image * (image > 0).sum() / image.sum().clamp(min=1e-6)


def _blurred(image: Tensor) -> Tensor:
    for axis in (0, 1):
        image = (image.roll(1, axis) + image + image.roll(-1, axis)) / 3
    return image
