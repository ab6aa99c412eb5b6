"""From a scan to labels of CSF, grey and white matter."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image

from imaging.brain import bounding_box, brain_mask, check_extent, check_is_stripped
from imaging.errors import ImagingError
from imaging.files import all_or_nothing, output_names
from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR, load_network
from imaging.pictures import tissue_overlay
from imaging.resampling import resample
from imaging.tissue_network import TISSUES, TissueNetwork, network_input
from imaging.volumes import Volume, labels_like, read_volume

DEFAULT_NETWORK = "2d"  # the most accurate of the shipped ones, and the least upset by blur
NO_ORIENTATION = "The file states no orientation. Its axes were taken to run to the left, the front and the top."


@dataclass(frozen=True)
class Segmentation:
    labels: nibabel.Nifti1Image
    volumes_ml: dict[str, float]
    overlay: Image.Image
    notices: list[str]


class TissueModel:
    def __init__(self, network: str = DEFAULT_NETWORK, folder: Path = SHIPPED_DIR) -> None:
        self.network, self.card = load_network(folder, f"tissue-{network}", TissueNetwork)

    def label(
        self, contrasts: Sequence[np.ndarray], voxel_mm: np.ndarray, *, assume_stripped: bool = False
    ) -> np.ndarray:
        """RAS volumes of any voxel size. The network runs at the size it was trained on."""
        if len(contrasts) != self.card["network"]["contrasts"]:
            needs = (
                "T1 alone: leave out the T2, or train a model on both" if contrasts[1:] else "T1 with T2: add the T2"
            )
            raise ImagingError(f"this model was trained on {needs}")
        brain = brain_mask(contrasts[0])
        box = bounding_box(brain)
        inside = brain[box]
        check_extent(extent_mm := voxel_mm * inside.shape)
        # Rounded twice, so that a header's last digit cannot tip a half one way or the other.
        grid = np.round(np.round(extent_mm / self.card["voxel_mm"], 2)).astype(int).tolist()
        share = resample(inside, grid)
        # Dividing by the share of brain keeps the background from darkening the surface.
        scans = [
            resample(np.where(inside, np.nan_to_num(each[box]), 0), grid) / share.clip(min=1e-6) for each in contrasts
        ]
        if not (coarse_brain := share > 0.49).any():
            raise ImagingError("the volume holds only scattered voxels")
        if not assume_stripped:
            check_is_stripped(scans[0], coarse_brain, self.card["voxel_mm"])
        probabilities = self.network.probabilities(network_input(scans, coarse_brain)).numpy()

        labels, best = np.zeros(brain.shape, np.uint8), np.zeros(inside.shape, np.float32)
        for label, coarse in enumerate(probabilities, start=1):
            fine = resample(coarse.T, inside.shape, cubic=True)
            labels[box][inside & (fine > best)] = label
            np.maximum(best, fine, out=best)
        return labels


def segment(
    scan: Path | str,
    out: Path | str | None = None,
    *,
    t2: Path | str | None = None,
    network: str = DEFAULT_NETWORK,
    models: Path | str | None = None,
    assume_stripped: bool = False,
) -> Segmentation:
    """Segment a skull-stripped T1 scan. With `out`, also write the labels, the volumes and the overlay there."""
    paths = [Path(each) for each in (scan, t2) if each is not None]
    model = TissueModel(network, Path(models or SHIPPED_DIR))
    volumes = read_contrasts(paths)
    t1 = volumes[0]
    try:
        labels = model.label([each.voxels for each in volumes], t1.voxel_mm, assume_stripped=assume_stripped)
    except ImagingError as error:
        raise ImagingError(f"{scan}: {error}") from error
    volumes_ml = {
        tissue: round(int(np.count_nonzero(labels == label)) * t1.voxel_ml, 1)
        for label, tissue in enumerate(TISSUES, 1)
    }
    result = Segmentation(
        labels_like(t1, labels, "1 CSF, 2 grey, 3 white. Not for diagnosis."),
        volumes_ml,
        tissue_overlay(t1.voxels, labels, t1.voxel_mm, volumes_ml),
        [NOT_FOR_DIAGNOSIS] if t1.states_its_orientation else [NOT_FOR_DIAGNOSIS, NO_ORIENTATION],
    )
    if out is not None:
        [name] = output_names(paths[:1])
        summary = {"scan": str(scan), "network": network, "volumes_ml": volumes_ml, "notices": result.notices}
        with all_or_nothing(Path(out), paths) as folder:
            nibabel.save(result.labels, folder / f"{name}_labels.nii.gz")
            result.overlay.save(folder / f"{name}_overlay.png")
            (folder / f"{name}_volumes.json").write_text(json.dumps(summary, indent=2) + "\n")
    return result


def read_contrasts(paths: Sequence[Path]) -> list[Volume]:
    volumes = [read_volume(path) for path in paths]
    for path, volume in zip(paths[1:], volumes[1:], strict=True):
        if not volume.shares_grid_with(volumes[0]):
            raise ImagingError(f"{path} is not on the grid of {paths[0]}: register and resample it to that first")
    return volumes
