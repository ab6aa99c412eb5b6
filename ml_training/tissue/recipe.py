"""Trains the three tissue U-nets, and the check that a scan is a T1 brain."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from imaging.contrast import KINDS
from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR
from imaging.phantoms import brain_phantom
from imaging.tissue_network import TissueNetwork
from imaging.tumour_networks import Cnn
from ml_training.loop import Schedule
from ml_training.mri.chance import one_of
from ml_training.mri.contrasts import tissue_scale
from ml_training.mri.errors import as_data_errors
from ml_training.mri.losses import cross_entropy_plus_dice
from ml_training.mri.resumable import Run, fast_precision, train_and_write
from ml_training.tissue.patches import example, random_patch
from ml_training.tissue.subjects import IXI, Cohort, read_cohort
from ml_training.tissue.views import random_views

SHIPS_IN = SHIPPED_DIR


@dataclass(frozen=True)
class Preset:
    widths: tuple[int, ...]
    patch: tuple[int, int, int]
    batch_size: int
    steps: int
    learning_rate: float = 1e-2
    dropout: float = 0.0


# A 3-D patch must leave three slices at the bridge: with two, torch 2.13 gets bfloat16 gradients wrong.
PRESETS = {
    "small": {
        "2d": Preset((32, 32, 48, 64), (3, 48, 48), batch_size=12, steps=6500, learning_rate=6e-3),
        "3d": Preset((16, 16, 16, 16), (24, 24, 24), batch_size=5, steps=2400, learning_rate=6e-3),
        "2plus1d": Preset((16, 16, 16, 16), (24, 24, 24), batch_size=5, steps=2400, learning_rate=6e-3),
    },
    "thesis": {
        "2d": Preset((300, 150, 75, 37, 18), (3, 96, 96), 8, 20_000, learning_rate=1e-3, dropout=0.2),
        "3d": Preset((65, 32, 16, 8, 4), (48, 64, 64), 2, 20_000, learning_rate=2e-3, dropout=0.2),
        "2plus1d": Preset((65, 32, 16, 8, 4), (48, 64, 64), 2, 20_000, learning_rate=2e-3, dropout=0.2),
    },
}
UNETS = tuple(PRESETS["small"])  # the default comes first
NETWORKS = (*UNETS, "contrast")
CONTRAST_CNN = {"widths": (16, 32, 48, 64), "pools": (1, 2, 2, 2), "dense": (), "classes": len(KINDS)}
CONTRAST_STEPS, VIEWS_OF_A_SLICE = 2500, 2


@as_data_errors()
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
    cohort = read_cohort(data_dir)
    unets = [kind for kind in networks if kind in UNETS]
    examples = [example(each) for each in cohort.split()[0] if unets]
    for kind in unets:
        chosen = PRESETS[preset][kind]
        schedule = Schedule(steps or chosen.steps, chosen.batch_size, chosen.learning_rate, weight_decay=0.01)
        run = Run(f"tissue-{kind}", out_dir, _card(kind, chosen, cohort), schedule, seed)
        _fit(run, examples, chosen.patch, resume)
    if "contrast" in networks and cohort.origin != IXI:
        print("tissue-contrast is left out: it is trained on adult IXI brains only.")
    elif "contrast" in networks:
        card = {"about": "Tells a T1 brain from other scans, which were all simulated.", "network": CONTRAST_CNN}
        schedule = Schedule(steps or CONTRAST_STEPS, 20, 4e-3, weight_decay=0.05)
        _fit_contrast(Run("tissue-contrast", out_dir, card | _provenance(cohort), schedule, seed), cohort, resume)


def _fit(run: Run, examples: list[Tensor], patch: Sequence[int], resume: bool) -> None:
    torch.manual_seed(run.seed)
    network = TissueNetwork(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        patches = [random_patch(one_of(examples), patch) for _ in range(run.schedule.batch_size)]
        stacks, shares = (torch.stack(each) for each in zip(*patches, strict=True))
        with fast_precision():
            scores = network(stacks)
        return cross_entropy_plus_dice(scores, shares[:, :, 1:-1] if network.unet.kind == "2d" else shares)

    train_and_write(run, network, loss_of_a_batch, resume)


def _fit_contrast(run: Run, cohort: Cohort, resume: bool) -> None:
    brains = [tissue_scale(each.contrasts[0], each.labels) for each in cohort.split()[0]]
    # People try a pipeline out on phantoms, which should pass if their tissues have the levels of T1.
    brains += [tissue_scale(*brain_phantom((side, side + 8, side), side)[::2]) for side in range(24, 80, 8)]
    torch.manual_seed(run.seed)
    network = Cnn(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        kinds = ["t1", *KINDS] * (run.schedule.batch_size // VIEWS_OF_A_SLICE // (len(KINDS) + 1))
        scores = network(torch.cat([random_views(one_of(brains), kind, VIEWS_OF_A_SLICE) for kind in kinds]))[0]
        truth = torch.tensor([list(KINDS).index(kind) for kind in kinds]).repeat_interleave(VIEWS_OF_A_SLICE)
        return functional.cross_entropy(scores, truth, label_smoothing=0.05)

    train_and_write(run, network, loss_of_a_batch, resume)


def _card(kind: str, preset: Preset, cohort: Cohort) -> dict:
    contrasts = len(cohort.subjects[0].contrasts)
    return {
        "about": "A U-net that labels CSF, grey and white matter in a skull-stripped brain.",
        "network": {"kind": kind, "contrasts": contrasts, "widths": preset.widths, "dropout": preset.dropout},
        "patch": preset.patch,
    } | _provenance(cohort)


def _provenance(cohort: Cohort) -> dict:
    training, held_out = cohort.split()
    return cohort.origin | {
        "voxel_mm": cohort.voxel_mm,
        "split": "By person; the last fifth is held out. A fixed number of steps, with no early stopping.",
        "trained_on": " ".join(each.name for each in training),
        "held_out": " ".join(each.name for each in held_out),
        "limits": [NOT_FOR_DIAGNOSIS, "Other scanners were only simulated. Untested on children and on lesions."],
    }
