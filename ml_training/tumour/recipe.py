"""Trains the CNN and the L-net with whole patients held out, and each again on the thesis' slice-wise split."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR
from imaging.tumour_networks import network_input, tumour_network
from ml_training.loop import Schedule
from ml_training.mri.losses import cross_entropy_plus_dice
from ml_training.mri.resumable import Run, train_and_write
from ml_training.tumour.batches import varied
from ml_training.tumour.slices import Slices, held_out_by_patient, held_out_by_slice, read_slices

SHIPS_IN = SHIPPED_DIR
SLICE_WISE = "-slicewise"
NETWORKS = ("lnet", "cnn", f"lnet{SLICE_WISE}", f"cnn{SLICE_WISE}")
MASK_WEIGHT = 3.0


@dataclass(frozen=True)
class Preset:
    layout: dict[str, Any]
    side: int
    steps: int
    batch_size: int = 16
    learning_rate: float = 4e-3


SMALL_CNN = {"widths": (16, 32, 64, 96, 128), "pools": (2, 2, 2, 2, 1), "dense": (64,)}
THESIS_CNN = {"widths": (64, 128, 256, 512), "pools": (4, 4, 4, 2), "dense": (256, 256)}
PRESETS = {
    "small": {
        "cnn": Preset(SMALL_CNN, side=64, steps=3000, learning_rate=3e-3),
        "lnet": Preset({"unet_widths": (8, 16, 32, 48, 64), "cnn": SMALL_CNN}, side=64, steps=4000, learning_rate=3e-3),
    },
    "thesis": {
        "cnn": Preset(THESIS_CNN, side=128, steps=30_000, learning_rate=1e-3),
        "lnet": Preset(
            {"unet_widths": (64, 32, 16, 8, 4), "unet_dropout": 0.2, "cnn": THESIS_CNN}, 128, 30_000, learning_rate=1e-3
        ),
    },
}


def train(
    data_dir: Path,
    out_dir: Path,
    *,
    seed: int = 0,
    steps: int | None = None,
    preset: str = "small",
    networks: Sequence[str] = NETWORKS,
    resume: bool = False,
) -> None:
    slices = read_slices(data_dir)
    for name in networks:
        chosen = PRESETS[preset][name.removesuffix(SLICE_WISE)]
        held_out = held_out_by_slice(slices) if name.endswith(SLICE_WISE) else held_out_by_patient(slices)
        schedule = Schedule(steps or chosen.steps, chosen.batch_size, chosen.learning_rate, weight_decay=0.05)
        run = Run(f"tumour-{name}", out_dir, _card(name, chosen, slices, held_out), schedule, seed)
        _fit(run, slices.where(~held_out), resume)


def _fit(run: Run, slices: Slices, resume: bool) -> None:
    images = torch.stack([network_input(image, len(image)) for image in slices.images])
    masks = torch.from_numpy(slices.masks)[:, None]
    labels = torch.from_numpy(slices.labels)
    # A patient with forty slices is not forty times the evidence.
    _, patient, slices_of_patient = np.unique(slices.patients, return_inverse=True, return_counts=True)
    chances = torch.from_numpy(slices_of_patient[patient] ** -0.5)
    torch.manual_seed(run.seed)
    network = tumour_network(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        chosen = torch.multinomial(chances, run.schedule.batch_size, replacement=True)
        batch, outlines = varied(images[chosen], masks[chosen].float(), run.card["side"])
        class_scores, mask_scores = network(batch)
        loss = functional.cross_entropy(class_scores, labels[chosen], label_smoothing=0.05)
        if mask_scores is None:
            return loss
        return loss + MASK_WEIGHT * cross_entropy_plus_dice(mask_scores, torch.cat([1 - outlines, outlines], dim=1))

    train_and_write(run, network, loss_of_a_batch, resume)


def fingerprint(slices: Slices) -> str:
    return hashlib.sha256(slices.images.tobytes()).hexdigest()[:16]


def _card(name: str, preset: Preset, slices: Slices, held_out: np.ndarray) -> dict[str, Any]:
    about = "Tells meningioma, glioma and pituitary tumour apart in one contrast-enhanced T1 slice."
    split = "By patient: the first fold of an unshuffled GroupKFold(5) is held out."
    if name.endswith(SLICE_WISE):
        about = "Only for measuring what a slice-wise split adds to a score. Never used to classify."
        split = "By slice: every fifth of each class is held out, so the same patients are on both sides."
    return {
        "about": about,
        "data": "Jun Cheng (2017), brain tumor dataset, doi:10.6084/m9.figshare.1512427.v5, at 128 pixels and 8 bits.",
        "labels": "Classes and tumour outlines as published by Cheng and colleagues.",
        "licence": "The data is CC BY 4.0.",
        "network": {"kind": name.removesuffix(SLICE_WISE), **preset.layout},
        "side": preset.side,
        "split": f"{split} A fixed number of steps, with no early stopping.",
        "trained_on": " ".join(np.unique(slices.patients[~held_out])),
        "training_images_sha256": fingerprint(slices.where(~held_out)),
        "limits": [
            NOT_FOR_DIAGNOSIS,
            "It knows no healthy class and no other disease: every image is called one of the three tumours.",
            "From two hospitals in China, 2005 to 2010. Untested on other scanners and without contrast agent.",
        ],
    }
