"""A folder of DICOM slices, or one file of many frames, as a volume. Slices are ordered by where they lie."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import nibabel
import numpy as np

from imaging.dicom import frame_count, frame_value, grey_frames, is_dicom, modality_of, open_dicom
from imaging.errors import ImagingError
from imaging.files import naming, reading

MOST_FILES = 20_000
LEAST_SLICES = 8  # fewer make a localiser
SAME_PLACE_MM = 0.05
MOST_MISSING_SHARE, WIDEST_GAP_MM = 0.1, 10
NAMED_T1 = re.compile(r"t1|mp.?rage|spgr|bravo", re.IGNORECASE)
LPS_TO_RAS = np.diag([-1, -1, 1, 1])


@dataclass(frozen=True)
class Series:
    uid: str
    number: str
    description: str
    modality: str

    def __str__(self) -> str:
        return f"{self.number or self.uid} ({self.description or 'unnamed'})"


@dataclass(frozen=True)
class Plane:
    """One slice. Directions and places are in mm, along DICOM's axes: to the left, the back and the top."""

    path: Path
    frame: int
    series: Series
    echo_ms: float
    shape: tuple[int, int]  # columns, rows
    steps: np.ndarray  # from one column to the next, and from one row to the next
    corner: np.ndarray

    def is_parallel_to(self, other: "Plane") -> bool:
        return self.shape == other.shape and np.allclose(self.steps, other.steps, atol=0.005)


def read_series(path: Path, wanted: str | None, most_voxels: int) -> tuple[nibabel.Nifti1Image, str, list[str]]:
    """The volume, its modality, and notices of whatever had to be chosen, dropped or filled in."""
    notices: list[str] = []
    planes = _all_planes(path, notices)
    with naming(path):
        stack = _chosen_stack(planes, wanted, notices)
        if len(stack) * np.prod(stack[0].shape) > most_voxels:
            raise ImagingError(f"the series is too large: the limit is {most_voxels:,} voxels")
    pixels = _pixels(stack)
    with naming(path):
        return _stacked(stack, pixels, notices), stack[0].series.modality, notices


def _all_planes(path: Path, notices: list[str]) -> list[Plane]:
    if not path.is_dir():
        with reading(path):
            return _planes_in(path)
    files: list[Path] = []
    for file in filter(Path.is_file, path.rglob("*")):
        files.append(file)
        if len(files) > MOST_FILES:
            raise ImagingError(f"{path}: it holds over {MOST_FILES:,} files: give the folder of one series")
    planes, unreadable = [], []
    for file in sorted(files):
        try:
            with reading(file):
                planes += _planes_in(file) if is_dicom(file) else []
        except ImagingError as error:
            unreadable.append(error)
    if unreadable and not planes:
        raise unreadable[0]
    if unreadable:
        notices.append(f"Files left out as unreadable: {len(unreadable)}. The first is {unreadable[0]}.")
    return planes


def _planes_in(path: Path) -> list[Plane]:
    """None for a report, an index, a saved screen or a phase image."""
    file = open_dicom(path, header_only=True)
    if "Rows" not in file or {"P", "PHASE"} & set(list(file.get("ImageType") or ())[2:]):
        return []
    uid, number, name = (str(file.get(key) or "") for key in ("SeriesInstanceUID", "SeriesNumber", "SeriesDescription"))
    series, planes = Series(uid, number, name, modality_of(file)), []
    for frame in range(min(frame_count(file), len(file.get("PerFrameFunctionalGroupsSequence") or [file]))):
        corner = frame_value(file, frame, "PlanePositionSequence", "ImagePositionPatient")
        directions = frame_value(file, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
        spacing = frame_value(file, frame, "PixelMeasuresSequence", "PixelSpacing")
        echo_ms = frame_value(file, frame, "MREchoSequence", "EffectiveEchoTime") or file.get("EchoTime") or 0
        if corner and directions and spacing:
            steps = np.array(directions, float).reshape(2, 3) * np.array(spacing, float)[::-1, None]
            place = np.array(corner, float).reshape(3)
            if not np.isfinite([*steps, place]).all() or not np.cross(*steps).any():
                raise ImagingError("the header gives no usable voxel size and orientation")
            planes.append(Plane(path, frame, series, float(echo_ms), (file.Columns, file.Rows), steps, place))
    return planes


def _chosen_stack(planes: list[Plane], wanted: str | None, notices: list[str]) -> list[Plane]:
    runs: dict[Series, list[list[Plane]]] = defaultdict(list)
    for plane in planes:
        parallel = next((run for run in runs[plane.series] if run[0].is_parallel_to(plane)), None)
        if parallel is None:
            runs[plane.series].append(parallel := [])
        parallel.append(plane)
    stacks = [run for run in (max(each, key=len) for each in runs.values()) if len(run) >= LEAST_SLICES]
    if not stacks:
        raise ImagingError(
            f"no DICOM series of {LEAST_SLICES} or more slices that state their position is here: "
            "give the folder that holds the whole series"
        )
    listed = ", ".join(str(each[0].series) for each in stacks)
    if wanted is not None:
        stacks = [each for each in stacks if wanted in (each[0].series.number, each[0].series.uid)]
    elif len(stacks) > 1:
        stacks = [each for each in stacks if NAMED_T1.search(each[0].series.description)]
        notices += [f"Of the series {listed}, {each[0].series} was taken for its name." for each in stacks]
    if len(stacks) != 1:
        raise ImagingError(f"choose one series by its number or UID, with --series. There are: {listed}")
    echoes_ms = sorted({plane.echo_ms for plane in stacks[0]})
    first_echo = [plane for plane in stacks[0] if plane.echo_ms == echoes_ms[0]]
    if len(echoes_ms) == 1 or len(first_echo) < LEAST_SLICES:
        return stacks[0]
    notices.append(f"The series has {len(echoes_ms)} echoes. The first was taken.")
    return first_echo


def _pixels(stack: list[Plane]) -> list[np.ndarray]:
    pixels = []
    for path, planes in groupby(stack, lambda plane: plane.path):
        with reading(path):
            frames = grey_frames(open_dicom(path))
        pixels += [frames[plane.frame].T for plane in planes]
    return pixels


def _stacked(stack: list[Plane], pixels: list[np.ndarray], notices: list[str]) -> nibabel.Nifti1Image:
    normal = np.cross(*stack[0].steps)
    heights = np.array([plane.corner for plane in stack]) @ normal / np.linalg.norm(normal)
    order = _without_copies(heights, pixels, notices)
    places = _places(np.diff(heights[order]), notices)
    voxels = np.empty((*stack[0].shape, places[-1] + 1), np.float32, order="F")
    for below, above, start, end in zip(order, order[1:], places, places[1:], strict=False):
        for place in range(start, end):
            voxels[..., place] = pixels[below] + (place - start) / (end - start) * (pixels[above] - pixels[below])
    voxels[..., -1] = pixels[order[-1]]
    first, last = stack[order[0]].corner, stack[order[-1]].corner
    affine = np.eye(4)
    affine[:3] = np.c_[*stack[0].steps, (last - first) / places[-1], first]
    image = nibabel.Nifti1Image(voxels, LPS_TO_RAS @ affine)
    image.header.set_xyzt_units("mm")
    return image


def _without_copies(heights: np.ndarray, pixels: list[np.ndarray], notices: list[str]) -> list[int]:
    """The slices' indices, from one end to the other."""
    order: list[int] = []
    for index in np.argsort(heights).tolist():
        if not order or heights[index] - heights[order[-1]] > SAME_PLACE_MM:
            order.append(index)
        elif not np.array_equal(pixels[index], pixels[order[-1]]):
            raise ImagingError("one 3-D volume is needed, and this series has different images of the same place")
    if len(order) < 2:
        raise ImagingError("one 3-D volume is needed, and these are copies of one slice")
    if copies := len(heights) - len(order):
        notices.append(f"Slices that were there twice, and were counted once: {copies}.")
    return order


def _places(gaps_mm: np.ndarray, notices: list[str]) -> list[int]:
    """Each slice's index on an even grid, which leaves room for those that are missing."""
    steps = gaps_mm / np.percentile(gaps_mm, 25, method="lower")
    if abs(steps - steps.round()).max() > 0.25 or steps.min() < 0.5:
        raise ImagingError(f"the slices are unevenly spaced, from {gaps_mm.min():.3g} to {gaps_mm.max():.3g} mm apart")
    places = np.r_[0, steps.round().cumsum()].astype(int).tolist()
    if missing := places[-1] + 1 - len(places):
        lacking = f"The series lacks {missing} of its {places[-1] + 1} slices"
        if missing > MOST_MISSING_SHARE * (places[-1] + 1) or gaps_mm.max() > WIDEST_GAP_MM + SAME_PLACE_MM:
            raise ImagingError(f"{lacking.lower()}, with a gap of {gaps_mm.max():.3g} mm: too much to fill in")
        notices.append(f"{lacking}. They were filled in from their neighbours.")
    return places
