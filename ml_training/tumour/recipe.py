"""Trains the CNN, the L-net and the screen with whole patients held out, and the first two on Dénes-Fazakas' split."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR
from imaging.tumour_networks import Screen, tumour_network
from ml_training.loop import Schedule
from ml_training.mri.contrasts import tissue_scale
from ml_training.mri.losses import cross_entropy_plus_dice
from ml_training.mri.resumable import Run, fast_precision, train_and_write
from ml_training.tissue.subjects import IXI, IXI_FILE, read_cohort
from ml_training.tumour.batches import framed, varied
from ml_training.tumour.calibration import calibrate
from ml_training.tumour.slices import Slices, held_out_by_patient, held_out_by_slice, kept_for_calibration, read_slices
from ml_training.tumour.strangers import screen_example

SHIPS_IN = SHIPPED_DIR
SLICE_WISE = "-slicewise"
NETWORKS = ("lnet", "cnn", "screen", f"lnet{SLICE_WISE}", f"cnn{SLICE_WISE}")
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
DEEPER_CNN = {"widths": (16, 32, 64, 96, 128, 128), "pools": (2, 2, 2, 2, 1, 1), "dense": (64,)}
SCREEN = Preset({"widths": (16, 32, 48, 48, 64, 64)}, side=96, steps=6000)
PRESETS = {
    "small": {
        "cnn": Preset(DEEPER_CNN, side=96, steps=5000, learning_rate=3e-3),
        "lnet": Preset({"unet_widths": (8, 16, 32, 48, 64), "cnn": SMALL_CNN}, side=64, steps=5000, learning_rate=3e-3),
        "screen": SCREEN,
    },
    "thesis": {
        "cnn": Preset(THESIS_CNN, side=128, steps=30_000, learning_rate=1e-3),
        "lnet": Preset(
            {"unet_widths": (64, 32, 16, 8, 4), "unet_dropout": 0.2, "cnn": THESIS_CNN}, 128, 30_000, learning_rate=1e-3
        ),
        "screen": SCREEN,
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
    training = slices.where(~held_out_by_patient(slices))
    for name in networks:
        chosen = PRESETS[preset][name.removesuffix(SLICE_WISE)]
        if name.endswith(SLICE_WISE):
            seen = slices.where(~held_out_by_slice(slices))
        else:
            seen = training.where(~kept_for_calibration(training))
        schedule = Schedule(steps or chosen.steps, chosen.batch_size, chosen.learning_rate, weight_decay=0.05)
        run = Run(f"tumour-{name}", out_dir, _card(name, chosen, seen), schedule, seed)
        if name == "screen":
            _fit_screen(run, seen, data_dir, resume)
        else:
            _fit(run, seen, resume)
    if not all(name.endswith(SLICE_WISE) for name in networks):
        calibrate(out_dir, training.where(kept_for_calibration(training)))


def _fit(run: Run, slices: Slices, resume: bool) -> None:
    heads, labels, chances = framed(slices), torch.from_numpy(slices.labels), _chances(slices)
    torch.manual_seed(run.seed)
    network = tumour_network(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        chosen = torch.multinomial(chances, run.schedule.batch_size, replacement=True)
        batch, outlines = varied(heads[chosen], run.card["side"])
        with fast_precision():
            class_scores, mask_scores = network(batch)
        loss = functional.cross_entropy(class_scores.float(), labels[chosen], label_smoothing=0.05)
        if mask_scores is None:
            return loss
        return loss + MASK_WEIGHT * cross_entropy_plus_dice(mask_scores, torch.cat([1 - outlines, outlines], dim=1))

    train_and_write(run, network, loss_of_a_batch, resume)


def _fit_screen(run: Run, slices: Slices, data_dir: Path, resume: bool) -> None:
    people = read_cohort(data_dir).split()[0] if (data_dir / IXI_FILE).exists() else []
    if people:
        origin = {"healthy_data": IXI["data"], "healthy_brains": " ".join(each.name for each in people)}
        run = replace(run, card=run.card | origin | {"licence": IXI["licence"]})
    else:
        print(f"{data_dir / IXI_FILE} is missing, so the screen sees no healthy brain and will let more of them pass.")
    healthy = [tissue_scale(each.contrasts[0], each.labels) for each in people]
    heads, chances = framed(slices), _chances(slices)
    torch.manual_seed(run.seed)
    network = tumour_network(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        pairs = torch.multinomial(chances, 2 * run.schedule.batch_size, replacement=True).view(-1, 2)
        examples = torch.stack([screen_example(heads[one], heads[other], healthy) for one, other in pairs])
        batch, masks = varied(examples, run.card["side"])
        tumour, foreign = functional.avg_pool2d(masks, Screen.CELL).unbind(dim=1)
        with fast_precision():
            foreign_scores, tumour_scores = network(batch).float().unbind(dim=1)
        # The real scalp around a healthy brain is neither familiar nor foreign.
        counts = (foreign > 0.6) | (foreign.amax(dim=(1, 2), keepdim=True) < 0.01)
        loss_of = functional.binary_cross_entropy_with_logits
        foreign_loss = loss_of(foreign_scores[counts], (foreign[counts] > 0.6).float(), pos_weight=torch.tensor(2.0))
        return foreign_loss + 3 * loss_of(tumour_scores, (2 * tumour).clamp(max=1), pos_weight=torch.tensor(3.0))

    train_and_write(run, network, loss_of_a_batch, resume)


def _chances(slices: Slices) -> Tensor:
    """Of each slice to be drawn. A patient with forty slices is not forty times the evidence."""
    _, patient, slices_of_patient = np.unique(slices.patients, return_inverse=True, return_counts=True)
    return torch.from_numpy(slices_of_patient[patient] ** -0.5)


def fingerprint(slices: Slices) -> str:
    return hashlib.sha256(slices.images.tobytes()).hexdigest()[:16]


def _card(name: str, preset: Preset, seen: Slices) -> dict[str, Any]:
    about = "Tells meningioma, glioma and pituitary tumour apart in one contrast-enhanced T1 slice."
    split = "By patient: the first fold of an unshuffled GroupKFold(5) is held out, and a sixth of the rest calibrates."
    if name == "screen":
        about = "Finds tissue unlike that of the tumour slices. The unlike images that it learnt from were simulated."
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
        "trained_on": " ".join(np.unique(seen.patients)),
        "training_images_sha256": fingerprint(seen),
        "limits": [
            NOT_FOR_DIAGNOSIS,
            "It knows no healthy class and no other disease.",
            "From two hospitals in China, 2005 to 2010. Untested on other scanners and without contrast agent.",
        ],
    }
