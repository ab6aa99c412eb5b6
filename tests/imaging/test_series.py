import shutil

import numpy as np
import pydicom
import pytest
from scipy.spatial.transform import Rotation

from imaging import ImagingError
from imaging.volumes import read_volume
from tests.imaging.formats import write_dicom, write_series

X, Y, Z = np.indices((6, 8, 20))
VOXELS = (X + 10 * Y + 100 * Z).astype(np.int16)  # linear, so that a filled-in slice is exact
AFFINE = np.eye(4)
AFFINE[:3] = np.c_[Rotation.from_euler("xy", [20, 80], degrees=True).as_matrix() * [0.9, 1.1, 3], [5, -70, 11]]
AFFINE[:3, 2] += 0.3 * AFFINE[:3, 1]  # a tilted gantry


def assert_is_the_volume(volume, voxels=VOXELS):
    assert volume.source.get_fdata() == pytest.approx(voxels)
    assert volume.source.affine == pytest.approx(AFFINE, abs=1e-3)


def test_shuffled_doubled_missing_and_stray_files_give_the_volume(tmp_path):
    folder = write_series(tmp_path / "study/a", VOXELS, AFFINE, skip=[7])
    shutil.copytree(folder, tmp_path / "study/copy")
    write_series(tmp_path / "study", VOXELS[..., :3], np.eye(4), number=2, name="T1 localiser")
    write_dicom(tmp_path / "study/screen", VOXELS[0])
    (folder / "notes.txt").write_text("no scan")
    (folder / "empty").touch()
    volume = read_volume(tmp_path / "study")
    assert_is_the_volume(volume)
    unreadable, doubled, missing = volume.notices
    assert "empty: the file is empty" in unreadable
    assert "counted once: 19" in doubled
    assert "lacks 1 of its 20 slices" in missing


def test_monochrome1_is_turned_the_right_way_up(tmp_path):
    write_series(tmp_path, 4095 - VOXELS, AFFINE, more={0x00280004: ("CS", "MONOCHROME1")})
    assert_is_the_volume(read_volume(tmp_path), VOXELS - 4095)


def test_among_several_series_the_one_named_t1_or_the_one_asked_for_is_taken(tmp_path):
    write_series(tmp_path, VOXELS + 1, AFFINE, number=3, name="t2_tse")
    write_series(tmp_path, VOXELS, AFFINE, number=4, name="MPRAGE")
    assert_is_the_volume(read_volume(tmp_path))
    assert "4 (MPRAGE) was taken" in read_volume(tmp_path).notices[0]
    assert_is_the_volume(read_volume(tmp_path, "3"), VOXELS + 1)
    write_series(tmp_path, VOXELS, AFFINE, number=5, name="t1 post")
    for wanted in (None, "9"):
        with pytest.raises(ImagingError, match=r"--series. There are: 3 \(t2_tse\), 4 \(MPRAGE\), 5"):
            read_volume(tmp_path, wanted)


def test_later_echoes_and_phase_images_are_left_out(tmp_path):
    write_series(tmp_path / "a", VOXELS + 1, AFFINE, more={0x00180081: ("DS", "9")})
    write_series(tmp_path / "b", VOXELS, AFFINE, more={0x00180081: ("DS", "2")})
    write_series(tmp_path / "c", -VOXELS, AFFINE, number=2, more={0x00080008: ("CS", "ORIGINAL\\PRIMARY\\P")})
    assert_is_the_volume(read_volume(tmp_path))


def test_an_enhanced_file_of_many_frames_is_a_volume(tmp_path):
    def group(**fields):
        dataset = pydicom.Dataset()
        dataset.update(fields)
        return dataset

    slices = [pydicom.dcmread(path) for path in write_series(tmp_path / "a", VOXELS, AFFINE).iterdir()]
    file = slices[0]
    file.PerFrameFunctionalGroupsSequence = [
        group(PlanePositionSequence=[group(ImagePositionPatient=each.ImagePositionPatient)]) for each in slices
    ]
    file.SharedFunctionalGroupsSequence = [group(PixelValueTransformationSequence=[group(RescaleSlope=2)])]
    file.NumberOfFrames, file.PixelData = len(slices), b"".join(each.PixelData for each in slices)
    file.save_as(tmp_path / "frames")
    assert_is_the_volume(read_volume(tmp_path / "frames"), 2 * VOXELS)


def cut_short(folder):
    path = write_series(folder, VOXELS, AFFINE) / "S1I3"
    path.write_bytes(path.read_bytes()[:-20])


def two_stacks(second):
    return lambda folder: [write_series(folder / "a", VOXELS, AFFINE), write_series(folder / "b", VOXELS + 1, second)]


@pytest.mark.parametrize(
    ("write", "saying"),
    [
        (lambda folder: None, "no DICOM series"),
        (lambda folder: write_series(folder, VOXELS, AFFINE, skip=[3, 6, 9]), "lacks 3 of its 20 slices"),
        (two_stacks(AFFINE), "different images of the same place"),
        (two_stacks(AFFINE @ (np.eye(4) + 0.4 * np.eye(4, k=1) * [0, 0, 0, 1])), "unevenly spaced"),
        (cut_short, "S1I3: .*cut short"),
    ],
)
def test_a_folder_that_makes_no_volume_is_refused(tmp_path, write, saying):
    write(tmp_path)
    with pytest.raises(ImagingError, match=saying):
        read_volume(tmp_path)
