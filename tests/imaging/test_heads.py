"""The shipped models on the MNI152 brain. Its skull, and its other contrasts, are simulated."""

import json

import nibabel
import numpy as np
import pytest
from django.core.management import call_command
from scipy import ndimage

from imaging import segment, tissue
from imaging.phantoms import with_skull
from ml_training.mri.scores import dice
from tests.imaging.formats import assert_refused, write_series


def test_a_head_in_a_dicom_folder_is_stripped_and_segmented(mni152, tmp_path, capsys):
    t1, ventricles = mni152
    folder = write_series(tmp_path / "head", with_skull(t1, 2).astype(np.int16), np.diag([2, 2, 2, 1]), skip=[70])
    call_command("segment", folder, "--out", tmp_path / "out")

    labels, mask, scan = (nibabel.load(tmp_path / f"out/head_{part}.nii.gz") for part in ("labels", "mask", "t1"))
    assert np.array_equal(mask.affine, scan.affine)
    assert dice(mask.get_fdata() == 1, t1 > 0) > 0.93
    assert not labels.get_fdata()[mask.get_fdata() == 0].any()
    assert (labels.get_fdata()[ventricles] == 1).mean() > 0.9
    assert json.loads((tmp_path / "out/head_volumes.json").read_text())["skull_stripped"]
    assert "lacks 1 of its 104 slices" in capsys.readouterr().out


def test_a_mask_2_mm_looser_adds_little_grey_matter(mni152, save_scan):
    t1 = mni152[0]
    tight = segment(save_scan(t1))
    loose = segment(save_scan(with_skull(t1, 2) * ndimage.binary_dilation(t1 > 0)))
    assert not tight.skull_stripped
    assert loose.volumes_ml["grey"] == pytest.approx(tight.volumes_ml["grey"], rel=0.03)


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        (lambda t1: np.interp(t1, [0, 60, 165, 220], [0, 300, 130, 90]), "T2"),
        (lambda t1: np.interp(t1, [0, 60, 165, 220], [0, 20, 130, 100]), "FLAIR"),
        (lambda t1: np.interp(t1, [0, 1, 60, 165, 220], [-1000, 5, 5, 38, 28]), "Hounsfield"),
        (lambda t1: (t1 > 0) * np.random.default_rng(0).random(t1.shape), "tissues of a brain"),
    ],
)
def test_other_scans_are_refused_with_the_reason(mni152, save_scan, tmp_path, change, saying):
    scan = save_scan(change(mni152[0]), name="scan.nii")
    reason = f"not a T1 brain.*{saying}.*--assume-t1"
    assert_refused("segment", scan, "--assume-stripped", out=tmp_path / "out", saying=reason)


def test_assume_t1_turns_the_refusal_into_a_notice(phantom, tmp_path, capsys):
    voxels, is_ct = phantom[0].astype(np.int16), {0x00080060: ("CS", "CT")}
    folder = write_series(tmp_path / "ct", voxels, np.diag([2, 2, 2, 1]), more=is_ct)
    assert_refused("segment", folder, out=tmp_path / "out", saying="modality is CT")
    call_command("segment", folder, "--out", tmp_path / "out", "--assume-t1")
    assert "may be wrong" in capsys.readouterr().out
    assert (tmp_path / "out/ct_labels.nii.gz").exists()


def test_assume_stripped_keeps_the_mask_that_the_scan_has(phantom, save_scan, tmp_path, monkeypatch):
    monkeypatch.setattr(tissue, "strip_skull", lambda voxels, voxel_mm: np.zeros(voxels.shape, bool))
    t1 = np.pad(phantom[0], 8)
    head = with_skull(t1, 2) * (ndimage.distance_transform_edt(t1 == 0) <= 6)
    assert_refused("segment", save_scan(head), out=tmp_path / "out", saying="no brain was found")
    assert np.array_equal(segment(save_scan(head), assume_stripped=True, assume_t1=True).mask.dataobj, head > 0)
