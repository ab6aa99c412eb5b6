"""Trains the three tissue U-nets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR
from imaging.tissue_network import TISSUES, TissueNetwork, network_input
from ml_training.loop import Schedule
from ml_training.mri.errors import as_data_errors
from ml_training.mri.losses import cross_entropy_plus_dice, one_hot
from ml_training.mri.resumable import Run, train_and_write
from ml_training.tissue.patches import random_patch
from ml_training.tissue.subjects import Cohort, read_cohort

SHIPS_IN = SHIPPED_DIR


@dataclass(frozen=True)
class Preset:
    widths: tuple[int, ...]
    patch: tuple[int, int, int]
    batch_size: int
    steps: int
    learning_rate: float = 1e-2
    dropout: float = 0.0


PRESETS = {
    "small": {
        "2d": Preset((24, 16, 16, 8), (3, 48, 48), batch_size=12, steps=1200),
        "3d": Preset((16, 16, 8, 8), (32, 32, 32), batch_size=2, steps=1800),
        "2plus1d": Preset((16, 16, 8, 8), (32, 32, 32), batch_size=2, steps=500),
    },
    "thesis": {
        "2d": Preset((300, 150, 75, 37, 18), (3, 96, 96), 8, 20_000, learning_rate=1e-3, dropout=0.2),
        "3d": Preset((65, 32, 16, 8, 4), (48, 64, 64), 2, 20_000, learning_rate=2e-3, dropout=0.2),
        "2plus1d": Preset((65, 32, 16, 8, 4), (48, 64, 64), 2, 20_000, learning_rate=2e-3, dropout=0.2),
    },
}
NETWORKS = tuple(PRESETS["small"])  # the default comes first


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
    examples = [
        (network_input(each.contrasts, each.contrasts[0] != 0).half(), torch.from_numpy(each.labels.T.copy()))
        for each in cohort.split()[0]
    ]
    for kind in networks:
        chosen = PRESETS[preset][kind]
        schedule = Schedule(steps or chosen.steps, chosen.batch_size, chosen.learning_rate, weight_decay=0.01)
        run = Run(f"tissue-{kind}", out_dir, _card(kind, chosen, cohort), schedule, seed)
        _fit(run, examples, chosen.patch, resume)


def _fit(run: Run, examples: list[tuple[Tensor, Tensor]], patch: Sequence[int], resume: bool) -> None:
    torch.manual_seed(run.seed)
    network = TissueNetwork(**run.card["network"])

    def loss_of_a_batch() -> Tensor:
        chosen = torch.randint(len(examples), (run.schedule.batch_size,)).tolist()
        patches = [random_patch(stack, labels, patch) for stack, labels in (examples[index] for index in chosen)]
        stacks, labels = (torch.stack(each) for each in zip(*patches, strict=True))
        if network.unet.kind == "2d":
            labels = labels[:, 1:-1]
        return cross_entropy_plus_dice(network(stacks), one_hot(labels, len(TISSUES) + 1))

    train_and_write(run, network, loss_of_a_batch, resume)


def _card(kind: str, preset: Preset, cohort: Cohort) -> dict:
    training, held_out = cohort.split()
    contrasts = len(training[0].contrasts)
    return {
        "about": "A U-net that labels CSF, grey and white matter in a skull-stripped brain.",
        **cohort.origin,
        "network": {"kind": kind, "contrasts": contrasts, "widths": preset.widths, "dropout": preset.dropout},
        "voxel_mm": cohort.voxel_mm,
        "patch": preset.patch,
        "split": "By person; the last fifth is held out. A fixed number of steps, with no early stopping.",
        "trained_on": " ".join(each.name for each in training),
        "held_out": " ".join(each.name for each in held_out),
        "limits": [NOT_FOR_DIAGNOSIS, "Untested on other ages, scanners and contrasts, and on brains with lesions."],
    }
