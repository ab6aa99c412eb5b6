"""From a slice to the probabilities of three tumours, and a mask."""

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
from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR, load_network
from imaging.pictures import tumour_overlay
from imaging.slices import Slice, read_slice
from imaging.tumour_networks import TUMOURS, network_input, resized, square_padding, tumour_network

NO_HEALTHY_CLASS = "It knows no healthy class: any image is called one of these three tumours."
NOTICES = (NOT_FOR_DIAGNOSIS, NO_HEALTHY_CLASS)


@dataclass(frozen=True)
class Classification:
    probabilities: dict[str, float]
    mask: np.ndarray
    overlay: Image.Image
    notices: Sequence[str] = NOTICES

    @property
    def most_likely(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)


class TumourModel:
    def __init__(self, network: str, folder: Path = SHIPPED_DIR) -> None:
        self.network, self.card = load_network(folder, f"tumour-{network}", tumour_network)

    @torch.inference_mode()
    def predict(self, image: np.ndarray) -> tuple[np.ndarray, Tensor | None]:
        """Each tumour's probability and, from an L-net, each pixel's: the mean over the image and its mirror."""
        square = network_input(image, self.card["side"])
        class_scores, mask_scores = self.network(torch.stack([square, square.flip(-1)]))
        probabilities = class_scores.softmax(dim=1).mean(dim=0).numpy()
        if mask_scores is None:
            return probabilities, None
        straight, mirrored = mask_scores.softmax(dim=1)[:, 1]
        whole = resized(((straight + mirrored.flip(-1)) / 2)[None, None], max(image.shape))
        return probabilities, functional.pad(whole, [-each for each in square_padding(image.shape)])


def classify(image: Path | str, out: Path | str | None = None, *, models: Path | str | None = None) -> Classification:
    """Classify one contrast-enhanced T1 slice. With `out`, also write the probabilities, mask and overlay there."""
    [result] = classify_all([Path(image)], None if out is None else Path(out), Path(models or SHIPPED_DIR))
    return result


def classify_all(paths: Sequence[Path], out: Path | None, models: Path) -> Iterator[Classification]:
    """The files appear in `out` once the last result has been taken, and not at all if any image is bad."""
    cnn, lnet = TumourModel("cnn", models), TumourModel("lnet", models)
    with all_or_nothing(out, paths) if out else nullcontext() as folder:
        for path, name in zip(paths, output_names(paths), strict=True):
            result = _classify(read_slice(path), cnn, lnet)
            if folder:
                _write(result, path, folder, name)
            yield result


def combined(cnn: np.ndarray, lnet: np.ndarray) -> np.ndarray:
    return (cnn + lnet) / 2


def _classify(image: Slice, cnn: TumourModel, lnet: TumourModel) -> Classification:
    rows, columns = image.pixels.shape
    true_to_life = _stretched(torch.from_numpy(image.pixels), (round(rows * image.aspect), columns))
    from_lnet, tumour_share = lnet.predict(true_to_life)
    assert tumour_share is not None
    mask = _stretched(tumour_share, (rows, columns)) > 0.5
    shares = combined(cnn.predict(true_to_life)[0], from_lnet)
    probabilities = {name: round(float(share), 4) for name, share in sorted(zip(TUMOURS, shares, strict=True))}
    overlay = tumour_overlay(image.pixels, mask, image.aspect, probabilities, NO_HEALTHY_CLASS)
    return Classification(probabilities, mask, overlay)


def _stretched(image: Tensor, shape: tuple[int, int]) -> np.ndarray:
    return functional.interpolate(image.reshape(1, 1, *image.shape[-2:]), shape, mode="bilinear")[0, 0].numpy()


def _write(result: Classification, source: Path, folder: Path, name: str) -> None:
    notes = PngInfo()
    notes.add_text("Warning", " ".join(result.notices))
    Image.fromarray(result.mask.astype(np.uint8) * 255).save(folder / f"{name}_mask.png", pnginfo=notes)
    result.overlay.save(folder / f"{name}_overlay.png")
    summary = {
        "image": str(source),
        "most_likely": result.most_likely,
        "probabilities": result.probabilities,
        "mask_pixels": int(result.mask.sum()),
        "notices": result.notices,
    }
    (folder / f"{name}_probabilities.json").write_text(json.dumps(summary, indent=2) + "\n")
