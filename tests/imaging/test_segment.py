import gzip
import json
import struct

import nibabel
import numpy as np
import pytest
from django.core.management import CommandError, call_command
from nibabel.orientations import axcodes2ornt, ornt_transform
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from imaging import segment
from imaging.alignment import BRIGHT, DARK, align_levels
from imaging.resampling import resample
from tests.imaging.formats import assert_refused, write_analyze


def labels_of(path, **options):
    return np.asarray(segment(path, **options).labels.dataobj)


def test_the_command_writes_labels_on_the_scans_own_grid(phantom, save_scan, tmp_path, capsys):
    t1, truth = phantom
    affine = np.eye(4)
    affine[:3] = np.c_[Rotation.from_euler("xz", [12, 100], degrees=True).as_matrix() * [2, -1.5, 3], [5, -70, 11]]
    scan = save_scan(t1[..., None], affine)
    call_command("segment", scan, "--out", tmp_path / "out", "--json")

    written = nibabel.load(tmp_path / "out/scan_labels.nii.gz")
    labels = np.asarray(written.dataobj)
    assert (labels.shape, labels.dtype) == ((*t1.shape, 1), np.uint8)
    assert np.array_equal(written.affine, nibabel.load(scan).affine)
    assert np.array_equal(nibabel.load(tmp_path / "out/scan_mask.nii.gz").dataobj[..., 0], truth > 0)
    assert not labels[truth == 0].any()
    assert labels[truth > 1].all()  # the darkest of the CSF at the surface may be taken for bone
    assert (labels[..., 0] == truth)[truth > 0].mean() > 0.6
    volumes = json.loads((tmp_path / "out/scan_volumes.json").read_text())["volumes_ml"]
    assert list(volumes.values()) == pytest.approx(np.bincount(labels.ravel())[1:] * 0.009, abs=0.06)
    assert len(Image.open(tmp_path / "out/scan_overlay.png").getcolors(10**6)) > 100
    printed = capsys.readouterr().out
    assert "not for diagnosis" in printed
    assert json.loads(printed.splitlines()[-1])["white_ml"] == volumes["white"]


@pytest.mark.parametrize(("axes", "network"), [("LPI", "3d"), ("ASL", "2d"), ("IRP", "2plus1d")])
def test_a_reoriented_volume_gives_the_same_segmentation(phantom, save_scan, axes, network):
    upright = save_scan(phantom[0], np.diag([1.7, 2.0, 2.5, 1]))
    turned = nibabel.load(upright).as_reoriented(ornt_transform(axcodes2ornt("RAS"), axcodes2ornt(axes)))
    result = segment(save_scan(turned.get_fdata(), turned.affine, "turned.nii"), network=network)
    assert result.labels.shape == turned.shape
    assert np.array_equal(nibabel.as_closest_canonical(result.labels).dataobj, labels_of(upright, network=network))


def test_finer_voxels_give_the_same_volumes(phantom, save_scan):
    coarse = segment(save_scan(phantom[0])).volumes_ml
    fine = segment(save_scan(phantom[0].repeat(2, 0).repeat(4, 2), np.diag([1, 2, 0.5, 1]))).volumes_ml
    assert sum(fine.values()) == pytest.approx(sum(coarse.values()), rel=0.01)
    assert fine == pytest.approx(coarse, rel=0.05, abs=0.3)  # the CSF is 1 mL, in a layer under a voxel thick


def test_gain_background_units_and_format_change_nothing(phantom, save_scan, tmp_path):
    t1 = phantom[0].round()
    expected = labels_of(save_scan(t1))
    in_metres = nibabel.Nifti1Image(t1, np.diag([0.002, 0.002, 0.002, 1]))
    in_metres.header.set_xyzt_units("meter")
    nibabel.save(in_metres, tmp_path / "metres.nii")
    write_analyze(tmp_path / "analyze", t1.astype(np.int16), 2)
    for path in (
        save_scan(t1 * 32 - 1000.5, name="shifted.nii"),
        save_scan(np.where(t1 > 0, t1, np.nan), name="nan.nii", kind=nibabel.Nifti2Image),
        save_scan(t1, name="freesurfer.mgz", kind=nibabel.MGHImage),
        tmp_path / "metres.nii",
    ):
        assert (labels_of(path) == expected).mean() > 0.999, path.name
    analyze = segment(tmp_path / "analyze.hdr")
    assert np.array_equal(np.asarray(analyze.labels.dataobj)[::-1, ..., 0], expected)
    assert "no orientation" in analyze.notices[1]


def test_alignment_ignores_what_a_looser_mask_adds(phantom):
    t1, looser = phantom[0], ndimage.binary_dilation(phantom[0] > 0)
    aligned = align_levels(t1, t1 > 0)
    assert np.median(aligned[phantom[1] == 1]) == pytest.approx(DARK, abs=0.3)
    assert np.median(aligned[phantom[1] == 3]) == pytest.approx(BRIGHT, abs=0.3)
    assert align_levels(t1, looser)[t1 > 0] == pytest.approx(aligned[t1 > 0], abs=0.05)


def test_csf_as_black_as_the_background_is_still_csf(phantom, save_scan):
    ventricle = (phantom[1] == 1) & ndimage.binary_erosion(phantom[1] > 0, iterations=3)
    assert (labels_of(save_scan(np.where(ventricle, 0, phantom[0])))[ventricle] == 1).mean() > 0.9


def test_resampling_averages_down_and_interpolates_up():
    assert resample(np.array([0, 2, 4, 10]), [2]).tolist() == [1, 7]
    assert resample(np.array([0, 4]), [4]).tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        (lambda t1: t1[:, :, 12], "one 3-D volume is needed, and this is 30 x 36"),
        (lambda t1: t1[:, :, 12:13], "one 3-D volume"),
        (lambda t1: np.stack([t1, t1], axis=-1), "30 x 36 x 26 x 2"),
        (lambda t1: t1 * 0, "blank"),
        (lambda t1: t1 * np.nan, "blank"),
        (lambda t1: np.sign(t1), "a mask or a label volume"),
        (lambda t1: t1.astype(np.complex64), "magnitude"),
        (lambda t1: t1[:, :, 10:14], "check the header's voxel size"),
    ],
)
def test_wrong_contents_are_refused(phantom, save_scan, tmp_path, change, saying):
    assert_refused("segment", save_scan(change(phantom[0])), out=tmp_path / "out", saying=saying)


def patched(content, at, layout, *values):
    return content[:at] + struct.pack(layout, *values) + content[at + struct.calcsize(layout) :]


@pytest.mark.parametrize(
    ("damage", "saying"),
    [
        (lambda nii: b"", "empty"),
        (lambda nii: b"no scan", "not a NIfTI"),
        (lambda nii: gzip.compress(nii)[:9000], "cut short"),
        (lambda nii: gzip.compress(nii[:9000]), "cut short"),
        (lambda nii: patched(gzip.compress(nii, 0), 50_000, "<f", 77), "damaged"),
        (lambda nii: gzip.compress(patched(nii, 42, "<3h", 3000, 3000, 3000)), "too large"),
        (lambda nii: gzip.compress(patched(nii, 280, "<4f", 0, 0, 0, 0)), "no usable voxel size"),
    ],
)
def test_damaged_files_are_refused(phantom, save_scan, tmp_path, damage, saying):
    (tmp_path / "bad.nii.gz").write_bytes(damage(save_scan(phantom[0], name="good.nii").read_bytes()))
    assert_refused("segment", tmp_path / "bad.nii.gz", out=tmp_path / "out", saying=f"bad.nii.gz: .*{saying}")


def test_a_t2_must_suit_the_grid_and_the_model(phantom, save_scan, tmp_path):
    t1, elsewhere = save_scan(phantom[0]), save_scan(phantom[0], np.eye(4), "t2.nii")
    assert_refused("segment", t1, "--t2", elsewhere, out=tmp_path / "out", saying="not on the grid")
    assert_refused("segment", t1, "--t2", t1, out=tmp_path / "out", saying="trained on T1 alone")


def test_nothing_is_written_if_one_result_cannot_be(phantom, save_scan, tmp_path):
    (tmp_path / "out/scan_volumes.json").mkdir(parents=True)
    with pytest.raises(CommandError, match="would overwrite"):
        call_command("segment", save_scan(phantom[0]), "--out", tmp_path / "out")
    assert [each.name for each in (tmp_path / "out").iterdir()] == ["scan_volumes.json"]
