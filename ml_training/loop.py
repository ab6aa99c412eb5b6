"""The one training loop."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from tqdm import trange


@dataclass(frozen=True)
class Schedule:
    steps: int
    batch_size: int = 512
    learning_rate: float = 3e-3
    weight_decay: float = 0.35


def fit(network: nn.Module, loss_of_next_batch: Callable[[], Tensor], schedule: Schedule, label: str = "") -> float:
    """Train for a fixed number of steps, so no one's data is needed to say when to stop.

    Returns the running mean of the loss at the end. A label turns the progress bar on.
    """
    decayed = [each for name, each in network.named_parameters() if "weight" in name and each.ndim > 1]
    others = [each for each in network.parameters() if not any(each is other for other in decayed)]
    groups = [{"params": decayed, "weight_decay": schedule.weight_decay}, {"params": others, "weight_decay": 0.0}]
    optimiser = torch.optim.AdamW(groups, fused=True)
    rates = torch.optim.lr_scheduler.OneCycleLR(optimiser, schedule.learning_rate, schedule.steps, pct_start=0.1)
    network.train()
    mean_loss = 0.0
    progress = trange(schedule.steps, desc=label, disable=not label, mininterval=2)
    for step in progress:
        loss = loss_of_next_batch()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        optimiser.step()
        rates.step()
        mean_loss += (loss.item() - mean_loss) / min(step + 1, 200)
        progress.set_postfix(loss=f"{mean_loss:.3f}", refresh=False)
    network.eval()
    return mean_loss
