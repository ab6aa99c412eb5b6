"""Training that can be stopped and taken up again, and ends with the same weights either way."""

import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file, save
from torch import Tensor, nn
from tqdm import trange

from imaging.model_files import FORMAT_VERSION
from ml_training.datasets import DataError
from ml_training.loop import Schedule
from predictors.model_files import write_model

CHECKPOINT_EVERY_S = 30


@dataclass(frozen=True)
class Run:
    """One network's training. `card` says what is trained, and on whom: only the same run may be resumed."""

    name: str
    out_dir: Path
    card: dict[str, Any]
    schedule: Schedule
    seed: int

    @property
    def checkpoint(self) -> Path:
        return self.out_dir / f"{self.name}.checkpoint"

    @property
    def full_card(self) -> dict[str, Any]:
        training = {"format_version": FORMAT_VERSION, "seed": self.seed, "schedule": asdict(self.schedule)}
        return json.loads(json.dumps(self.card | training))


def fast_precision() -> torch.autocast:
    """bfloat16 for a network's forward pass, on a CPU that has instructions for it. On others it would be slower."""
    return torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def train_and_write(run: Run, network: nn.Module, loss_of_a_batch: Callable[[], Tensor], resume: bool) -> None:
    """`loss_of_a_batch` must draw its random numbers from torch, which is seeded afresh for each step."""
    if resume and _is_finished(run):
        print(f"{run.name} is already trained.")
        return
    schedule = run.schedule
    decayed = [each for each in network.parameters() if each.ndim > 1]
    others = [each for each in network.parameters() if each.ndim <= 1]
    groups = [{"params": decayed, "weight_decay": schedule.weight_decay}, {"params": others, "weight_decay": 0.0}]
    optimiser = torch.optim.AdamW(groups, fused=True)
    first, cpu_s = _restore(run, network, optimiser) if resume and run.checkpoint.exists() else (0, 0.0)
    began, saved_at, mean_loss = time.process_time() - cpu_s, time.monotonic(), 0.0
    network.train()
    progress = trange(first, schedule.steps, initial=first, total=schedule.steps, desc=run.name, mininterval=2)
    for step in progress:
        torch.manual_seed(run.seed * 1_000_003 + step)
        for group in optimiser.param_groups:
            group["lr"] = _learning_rate(schedule, step)
        loss = loss_of_a_batch()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        optimiser.step()
        mean_loss += (loss.item() - mean_loss) / min(step - first + 1, 100)
        progress.set_postfix(loss=f"{mean_loss:.3f}", refresh=False)
        if time.monotonic() - saved_at >= CHECKPOINT_EVERY_S:
            _save(run, network, optimiser, step + 1, time.process_time() - began)
            saved_at = time.monotonic()
    network.eval()
    # Half precision for the filters only: a running variance can leave its range.
    weights = {key: each.half() if each.ndim > 1 else each for key, each in network.state_dict().items()}
    minutes = round((time.process_time() - began) / 60, 1)
    write_model(run.out_dir, run.name, weights, run.full_card | {"training_cpu_minutes": minutes})
    run.checkpoint.unlink(missing_ok=True)


def _learning_rate(schedule: Schedule, step: int) -> float:
    """Up for the first tenth, and down to nothing by the end."""
    done = (step + 0.5) / schedule.steps
    return schedule.learning_rate * min(done / 0.1, (1 - done) / 0.9)


def _is_finished(run: Run) -> bool:
    path = run.out_dir / f"{run.name}.json"
    return (
        path.exists() and not run.checkpoint.exists() and run.full_card.items() <= json.loads(path.read_text()).items()
    )


def _save(run: Run, network: nn.Module, optimiser: torch.optim.Optimizer, step: int, cpu_s: float) -> None:
    tensors = {f"network/{key}": each for key, each in network.state_dict().items()}
    for index, moments in optimiser.state_dict()["state"].items():
        tensors |= {f"{index}/{key}": each for key, each in moments.items()}
    notes = {"card": json.dumps(run.full_card), "step": str(step), "cpu_s": str(cpu_s)}
    run.out_dir.mkdir(parents=True, exist_ok=True)
    draft = run.out_dir / f".{run.checkpoint.name}.part"
    draft.write_bytes(save({key: each.contiguous() for key, each in tensors.items()}, notes))
    draft.replace(run.checkpoint)


def _restore(run: Run, network: nn.Module, optimiser: torch.optim.Optimizer) -> tuple[int, float]:
    try:
        with safe_open(run.checkpoint, "pt") as file:
            notes = file.metadata()
    except SafetensorError as error:
        raise DataError(f"{run.checkpoint} is damaged. Train without --resume to start again.") from error
    if json.loads(notes["card"]) != run.full_card:
        raise DataError(f"{run.checkpoint} is from other data or options. Repeat those, or train without --resume.")
    parts: dict[str, dict[str, Tensor]] = {}
    for key, tensor in load_file(run.checkpoint).items():
        owner, name = key.split("/")
        parts.setdefault(owner, {})[name] = tensor
    network.load_state_dict(parts.pop("network"))
    optimiser.load_state_dict(optimiser.state_dict() | {"state": {int(index): each for index, each in parts.items()}})
    return int(notes["step"]), float(notes["cpu_s"])
