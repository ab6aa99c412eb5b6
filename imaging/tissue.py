"""From a scan to labels of CSF, grey and white matter."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nibabel
import numpy as np
import torch
from PIL import Image
from scipy import ndimage

from imaging.alignment import BACKGROUND, BRIGHT, DARK, align_histogram, align_levels, check_grey_levels
from imaging.brain import LARGEST_BRAIN_ML, Brain, brain_mask, cut_out, is_stripped
from imaging.contrast import KINDS, ContrastCheck, check_is_no_ct
from imaging.dicom import MR_MODALITIES
from imaging.errors import ImagingError, NotT1Error
from imaging.files import all_or_nothing, naming, output_names
from imaging.model_files import NOT_FOR_DIAGNOSIS, SHIPPED_DIR, holds, load_network
from imaging.pictures import tissue_overlay
from imaging.resampling import resample
from imaging.skull import strip_skull
from imaging.tissue_network import TISSUES, TissueNetwork
from imaging.volumes import Volume, labels_like, read_volume

DEFAULT_NETWORK = "2d"  # the most accurate of the shipped ones, and the least upset by blur
NO_ORIENTATION = "The file states no orientation. Its axes were taken to run to the left, the front and the top."
NO_CONTRAST_CHECK = "These models include no tissue-contrast network, so the scan was not checked to be T1."
CUT_OFF = "The brain reaches the edge of the scan, so the volumes may be of a part of it only."
SMALLEST_BRAIN_ML = 250  # a newborn's is about 350


@dataclass(frozen=True)
class Segmentation:
    labels: nibabel.Nifti1Image
    volumes_ml: dict[str, float]
    overlay: Image.Image
    notices: list[str]
    mask: nibabel.Nifti1Image | None = None
    skull_stripped: bool = False  # by `segment`


class TissueModel:
    def __init__(self, network: str = DEFAULT_NETWORK, folder: Path = SHIPPED_DIR) -> None:
        self.network, self.card = load_network(folder, f"tissue-{network}", TissueNetwork)

    def cut_out(self, contrasts: Sequence[np.ndarray], mask: np.ndarray, voxel_mm: np.ndarray) -> Brain:
        """From RAS volumes of any voxel size. The network runs at the size it was trained on."""
        if len(contrasts) != self.card["network"]["contrasts"]:
            needs = (
                "T1 alone: leave out the T2, or train a model on both" if contrasts[1:] else "T1 with T2: add the T2"
            )
            raise ImagingError(f"this model was trained on {needs}")
        return cut_out(contrasts, mask, voxel_mm, self.card["voxel_mm"])

    def label(self, brain: Brain) -> np.ndarray:
        is_format_1 = self.card["format_version"] == 1
        align = align_histogram if is_format_1 else align_levels
        stack = np.stack([align(each, brain.coarse_mask).T for each in brain.contrasts])
        csf, grey, white = self.network.probabilities(torch.from_numpy(stack)).numpy()
        bone = np.zeros(grey.shape, bool) if is_format_1 else _bone(stack[0])
        inside = brain.mask[brain.box]
        labels, best = np.zeros(brain.mask.shape, np.uint8), np.zeros(inside.shape, np.float32)
        for label, coarse in enumerate([grey * bone, csf, grey * ~bone, white]):
            fine = resample(coarse.T, inside.shape, cubic=True)
            labels[brain.box][inside & (fine > best)] = label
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
    assume_t1: bool = False,
    series: str | int | None = None,
) -> Segmentation:
    """Segment a T1 head or brain. With `out`, also write the labels, the mask, the volumes and the overlay there."""
    paths, folder = [Path(each) for each in (scan, t2) if each is not None], Path(models or SHIPPED_DIR)
    model = TissueModel(network, folder)
    check = ContrastCheck(folder) if holds(folder, "tissue-contrast") else None
    volumes = read_contrasts(paths, None if series is None else str(series))
    t1, contrasts = volumes[0], [each.voxels for each in volumes]
    notices = [NOT_FOR_DIAGNOSIS, *([] if t1.states_its_orientation else [NO_ORIENTATION]), *t1.notices]
    with naming(scan):
        with _t1_check(assume_t1, notices):
            _check_is_mr(t1)
        brain = model.cut_out(contrasts, brain_mask(t1.voxels), t1.voxel_mm)
        if has_skull := not (assume_stripped or is_stripped(brain)):
            brain = model.cut_out(contrasts, _brain_in_head(t1, assume_t1, notices), t1.voxel_mm)
        check_grey_levels(brain.contrasts[0][brain.coarse_mask])
        if check:
            kind = check.kind(cut_out(contrasts[:1], brain.mask, t1.voxel_mm, check.card["voxel_mm"]))
            with _t1_check(assume_t1, notices):
                if kind != "t1":
                    raise NotT1Error(KINDS[kind])
        else:
            notices.append(NO_CONTRAST_CHECK)
        labels = model.label(brain)
    volumes_ml = {
        tissue: round(int(np.count_nonzero(labels == label)) * t1.voxel_ml, 1)
        for label, tissue in enumerate(TISSUES, 1)
    }
    result = Segmentation(
        labels_like(t1, labels, "1 CSF, 2 grey, 3 white. Not for diagnosis."),
        volumes_ml,
        tissue_overlay(t1.voxels, labels, t1.voxel_mm, volumes_ml),
        notices,
        labels_like(t1, brain.mask.view(np.uint8), "1 brain. Not for diagnosis."),
        has_skull,
    )
    if out is not None:
        _write(result, t1, paths, Path(out), {"scan": str(scan), "network": network})
    return result


def read_contrasts(paths: Sequence[Path], series: str | None = None) -> list[Volume]:
    volumes = [read_volume(paths[0], series), *map(read_volume, paths[1:])]
    for path, volume in zip(paths[1:], volumes[1:], strict=True):
        if not volume.shares_grid_with(volumes[0]):
            raise ImagingError(f"{path} is not on the grid of {paths[0]}: register and resample it to that first")
    return volumes


def _bone(aligned_t1: np.ndarray) -> np.ndarray:
    """Voxels at the mask's surface that are as dark as the darkest CSF, and so cannot be grey matter.

    IXI's labels call them so, and a network that follows those finds more grey matter in a looser mask.
    """
    at_surface = ndimage.minimum_filter(aligned_t1, 3, mode="constant", cval=BACKGROUND) == BACKGROUND
    return at_surface & (aligned_t1 > BACKGROUND) & (aligned_t1 < DARK + 0.05 * (BRIGHT - DARK))


@contextmanager
def _t1_check(overruled: bool, notices: list[str]) -> Iterator[None]:
    """A failed check is a refusal, or only a notice if the user has overruled it."""
    try:
        yield
    except NotT1Error as reason:
        if not overruled:
            raise ImagingError(f"this is not a T1 brain scan: {reason}. --assume-t1 goes on regardless") from reason
        notices.append(f"The labels may be wrong, as this seems not to be a T1 brain scan: {reason}.")


def _check_is_mr(scan: Volume) -> None:
    if scan.modality not in (None, *MR_MODALITIES):
        raise NotT1Error(f"its modality is {scan.modality}")
    check_is_no_ct(scan.voxels)


def _brain_in_head(head: Volume, assume_t1: bool, notices: list[str]) -> np.ndarray:
    mask = strip_skull(head.voxels, head.voxel_mm)
    volume_ml = np.count_nonzero(mask) * head.voxel_ml
    with _t1_check(assume_t1, notices):
        if not SMALLEST_BRAIN_ML <= volume_ml <= LARGEST_BRAIN_ML:
            raise NotT1Error(f"no brain was found in it (the likeliest part measures {volume_ml:,.0f} mL)")
    if not mask.any():
        raise ImagingError("no brain was found in it. If it has no skull, add --assume-stripped")
    edge_mm2 = (
        mask.take(end, axis).sum() * 1000 * head.voxel_ml / head.voxel_mm[axis] for axis in range(3) for end in (0, -1)
    )
    if max(edge_mm2) > 1000:  # more than a brainstem
        notices.append(CUT_OFF)
    return mask


def _write(result: Segmentation, t1: Volume, paths: list[Path], out: Path, about: dict[str, str]) -> None:
    [name] = output_names([paths[0].resolve() if paths[0].is_dir() else paths[0]])
    summary = {"volumes_ml": result.volumes_ml, "skull_stripped": result.skull_stripped, "notices": result.notices}
    # A DICOM series is written too, so that a viewer has something to lay the labels on.
    images = {"labels": result.labels, "mask": result.mask, "t1": t1.source if t1.modality else None}
    with all_or_nothing(out, paths) as folder:
        for part, image in images.items():
            if image is not None:
                nibabel.save(image, folder / f"{name}_{part}.nii.gz")
        result.overlay.save(folder / f"{name}_overlay.png")
        (folder / f"{name}_volumes.json").write_text(json.dumps(about | summary, indent=2) + "\n")
