"""From a slice to the probabilities of three tumours and a mask, unless the slice is unfamiliar."""

import json
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from torch import Tensor
from torch.nn import functional

from imaging.files import all_or_nothing, output_names
from imaging.framing import Frame, framed_head, whole_view
from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR, holds, load_network
from imaging.pictures import tumour_overlay
from imaging.slices import Slice, read_slice
from imaging.tumour_networks import TUMOURS, network_input, tumour_network

NO_HEALTHY_CLASS = "It knows no healthy class and no other disease, and rules nothing out."
NO_SCREEN = "These models include no tumour-screen network: any image is called one of the three tumours."
UNFAMILIAR = "unfamiliar: unlike the slices that it learnt from, so it gives no answer"
NOTICES = (NOT_FOR_DIAGNOSIS, NO_HEALTHY_CLASS)
FOREIGN_SHARE = 1 / 8  # of the screen's cells: the most foreign ones are judged, since the rest may be air and face
LEAST_HEAD_SHARE = 0.15  # of its frame; a head fills about half
MOST_TUMOUR_SCORE = 4.0  # so that one bright blob cannot vouch for a photograph


@dataclass(frozen=True)
class Classification:
    probabilities: dict[str, float]
    mask: np.ndarray
    overlay: Image.Image
    notices: Sequence[str] = NOTICES
    unfamiliar: bool = False  # if so, the mask is empty, and the probabilities mean nothing

    @property
    def most_likely(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    @property
    def finding(self) -> str:
        """One line, which names no tumour for an unfamiliar image."""
        return _finding(self.probabilities, self.unfamiliar)


class TumourModel:
    def __init__(self, network: str, folder: Path = SHIPPED_DIR) -> None:
        self.network, self.card = load_network(folder, f"tumour-{network}", tumour_network)
        self.temperature = self.card.get("temperature", 1)  # the L-net's card holds the one for both classifiers

    @torch.inference_mode()
    def predict(self, image: np.ndarray, framed: tuple[Tensor, Frame]) -> tuple[np.ndarray, Tensor | None]:
        """Each tumour's probability and, from an L-net, each pixel's: the mean over the image and its mirror."""
        head, frame = whole_view(image, self.card["side"]) if self.card["format_version"] == 1 else framed
        class_scores, mask_scores = self.network(self._with_mirror(head))
        probabilities = class_scores.softmax(dim=1).mean(dim=0).numpy()
        if mask_scores is None:
            return probabilities, None
        straight, mirrored = mask_scores.softmax(dim=1)[:, 1]
        return probabilities, frame.put_back(((straight + mirrored.flip(-1)) / 2)[None, None])

    @torch.inference_mode()
    def strangeness(self, head: Tensor) -> float:
        """From a screen: high where much tissue is foreign and none is like a tumour."""
        straight, mirrored = self.network(self._with_mirror(head))
        foreign, tumour = ((straight + mirrored.flip(-1)) / 2).flatten(1)
        most_foreign = foreign.topk(max(round(FOREIGN_SHARE * len(foreign)), 1)).values
        return float(most_foreign.mean() - tumour.max().clamp(max=MOST_TUMOUR_SCORE))

    def finds_unfamiliar(self, head: Tensor) -> bool:
        too_little_to_judge = float((head > 0).float().mean()) < LEAST_HEAD_SHARE
        return too_little_to_judge or self.strangeness(head) > self.card.get("most_strangeness", 0)

    def _with_mirror(self, head: Tensor) -> Tensor:
        return network_input(torch.stack([head, head.flip(-1)]), self.card["side"])


def classify(image: Path | str, out: Path | str | None = None, *, models: Path | str | None = None) -> Classification:
    """Classify one contrast-enhanced T1 slice. With `out`, also write the probabilities, mask and overlay there."""
    [result] = classify_all([Path(image)], None if out is None else Path(out), Path(models or SHIPPED_DIR))
    return result


def classify_all(paths: Sequence[Path], out: Path | None, models: Path) -> Iterator[Classification]:
    """The files appear in `out` once the last result has been taken, and not at all if any image is bad."""
    cnn, lnet = TumourModel("cnn", models), TumourModel("lnet", models)
    screen = screen_in(models)
    with all_or_nothing(out, paths) if out else nullcontext() as folder:
        for path, name in zip(paths, output_names(paths), strict=True):
            result = _classify(read_slice(path), cnn, lnet, screen)
            if folder:
                _write(result, path, folder, name)
            yield result


def screen_in(models: Path) -> TumourModel | None:
    return TumourModel("screen", models) if holds(models, "tumour-screen") else None


def combined(cnn: np.ndarray, lnet: np.ndarray, temperature: float = 1) -> np.ndarray:
    """The two networks' mean: surer below a temperature of 1, and less sure above it."""
    powers = ((cnn + lnet) / 2).astype(np.float64).clip(min=1e-12) ** (1 / temperature)
    return powers / powers.sum(axis=-1, keepdims=True)


def _classify(image: Slice, cnn: TumourModel, lnet: TumourModel, screen: TumourModel | None) -> Classification:
    rows, columns = image.pixels.shape
    true_to_life = _stretched(torch.from_numpy(image.pixels), (round(rows * image.aspect), columns))
    framed = framed_head(true_to_life)
    unfamiliar = screen is not None and screen.finds_unfamiliar(framed[0])
    from_lnet, tumour_share = lnet.predict(true_to_life, framed)
    assert tumour_share is not None
    mask = (_stretched(tumour_share, (rows, columns)) > 0.5) & (not unfamiliar)
    shares = combined(cnn.predict(true_to_life, framed)[0], from_lnet, lnet.temperature)
    probabilities = {name: round(float(share), 4) for name, share in sorted(zip(TUMOURS, shares, strict=True))}
    overlay = tumour_overlay(image.pixels, mask, image.aspect, _finding(probabilities, unfamiliar), NO_HEALTHY_CLASS)
    return Classification(probabilities, mask, overlay, NOTICES if screen else (*NOTICES, NO_SCREEN), unfamiliar)


def _finding(probabilities: dict[str, float], unfamiliar: bool) -> str:
    return UNFAMILIAR if unfamiliar else ", ".join(f"{name} {share:.2f}" for name, share in probabilities.items())


def _stretched(image: Tensor, shape: tuple[int, int]) -> np.ndarray:
    return functional.interpolate(image.reshape(1, 1, *image.shape[-2:]), shape, mode="bilinear")[0, 0].numpy()


def _write(result: Classification, source: Path, folder: Path, name: str) -> None:
    notes = PngInfo()
    notes.add_text("Warning", " ".join(result.notices))
    Image.fromarray(result.mask.astype(np.uint8) * 255).save(folder / f"{name}_mask.png", pnginfo=notes)
    result.overlay.save(folder / f"{name}_overlay.png")
    summary = {
        "image": str(source),
        "unfamiliar": result.unfamiliar,
        "most_likely": result.most_likely,
        "probabilities": result.probabilities,
        "mask_pixels": int(result.mask.sum()),
        "notices": result.notices,
    }
    (folder / f"{name}_probabilities.json").write_text(json.dumps(summary, indent=2) + "\n")
