"""Tells a T1 brain from other scans, on which the tissues would come out swapped or made up."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imaging.brain import Brain
from imaging.errors import NotT1Error
from imaging.model_files import load_network
from imaging.tumour_networks import Cnn

KINDS = {
    "t1": "",
    "t2": "its fluid is bright, as in a T2 or proton-density scan",
    "flair": "its white matter is darker than its grey matter, as in a FLAIR, diffusion or CT scan",
    "other": "it does not show the tissues of a brain",
}
VIEW = 48  # voxels a side
AIR_HU, SOFT_TISSUE_HU = (-1100, -850), (-150, 150)


class ContrastCheck:
    def __init__(self, folder: Path) -> None:
        self.network, self.card = load_network(folder, "tissue-contrast", Cnn)

    @torch.inference_mode()
    def shares(self, brain: Brain) -> dict[str, float]:
        """Each kind's mean probability, over views in three planes."""
        # Views are taken from the upper part, which is still brain if a neck is in the mask.
        spots = np.argwhere(brain.coarse_mask)
        spots = spots[spots[:, 2] >= np.percentile(spots[:, 2], 45)]
        spots = (2 * spots[np.random.default_rng(0).integers(len(spots), size=60)] + spots.mean(axis=0)) // 3
        both = torch.from_numpy(np.stack([brain.contrasts[0], brain.coarse_mask], dtype=np.float32))
        views = []
        for index, spot in enumerate(spots.astype(int)):
            axis = index % 3
            across, up = np.delete(spot, axis)
            plane = both.select(axis + 1, spot[axis]).rot90(1, (1, 2))
            views.append(view_of(plane, plane.shape[1] - 1 - up, across))
        return dict(zip(KINDS, self.network(torch.stack(views))[0].softmax(dim=1).mean(dim=0).tolist(), strict=True))

    def kind(self, brain: Brain) -> str:
        shares = self.shares(brain)
        return max(shares, key=shares.__getitem__)


def view_of(plane: Tensor, row: int, column: int) -> Tensor:
    """The network's input: a square about one point of a slice and its mask, standardised within the mask."""
    levels, mask = functional.pad(plane, [VIEW // 2] * 4)[:, row : row + VIEW, column : column + VIEW]
    inside = mask > 0.5
    if inside.sum() < 2:
        return torch.full((1, VIEW, VIEW), -4.0)
    standard = (levels - levels[inside].mean()) / levels[inside].std().clamp(min=1e-20)
    return torch.where(inside, standard.clamp(-4, 4), -4)[None]


def check_is_no_ct(voxels: np.ndarray) -> None:
    """CT is measured in Hounsfield units, which put air at -1,000 and soft tissue near 0."""
    sample = voxels[::2, ::2, ::2]
    air, tissue = (sample[(low < sample) & (sample < high)] for low, high in (AIR_HU, SOFT_TISSUE_HU))
    between = np.count_nonzero((sample > AIR_HU[1]) & (sample < SOFT_TISSUE_HU[0]))
    if air.size > sample.size / 50 and tissue.size > max(3 * between, np.count_nonzero(sample > SOFT_TISSUE_HU[1])):
        raise NotT1Error("its values are Hounsfield units, as in a CT scan")
