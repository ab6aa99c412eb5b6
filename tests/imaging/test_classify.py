import io
import json

import imagecodecs
import numpy as np
import pydicom
import pytest
import scipy.io
from django.core.management import call_command
from matplotlib import cbook
from PIL import Image

from imaging import classify
from imaging.framing import framed_head
from imaging.phantoms import tumour_phantom, with_skull
from imaging.slices import read_slice
from ml_training.tumour.views import VIEWS
from tests.imaging.formats import assert_refused, write_cheng_mat, write_dicom

PIXELS = tumour_phantom(0, 96)[0][:, 8:88]  # not square, so that a transposed reading shows
DEEP = PIXELS.astype(np.uint16) * 16
LOSSLESS = "1.2.840.10008.1.2.4.70"
LOSSLESS_FRAME = imagecodecs.jpeg8_encode(DEEP, lossless=True, bitspersample=16)


def encoded(pixels, kind, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def jpeg_on_its_side(path):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be turned clockwise
    path.write_bytes(encoded(np.rot90(PIXELS), "JPEG", quality=100, exif=exif))


def deflated_dicom(path):
    write_dicom(path, DEEP)
    file = pydicom.dcmread(path)
    file.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    file.save_as(path)


WRITERS = {
    "png": lambda path: path.write_bytes(encoded(PIXELS, "PNG")),
    "16-bit png": lambda path: path.write_bytes(encoded(DEEP, "PNG")),
    "colour png": lambda path: Image.fromarray(PIXELS).convert("RGBA").save(path, "PNG"),
    "palette png": lambda path: Image.fromarray(PIXELS).convert("RGB").quantize().save(path, "PNG"),
    "jpeg": lambda path: path.write_bytes(encoded(PIXELS, "JPEG", quality=100)),
    "jpeg on its side": jpeg_on_its_side,
    "dicom": lambda path: write_dicom(path, DEEP),
    "signed dicom": lambda path: write_dicom(path, DEEP.astype(np.int16) - 1000),
    "bare dicom": lambda path: write_dicom(path, DEEP, bare=True),
    "colour dicom": lambda path: write_dicom(path, np.dstack([PIXELS] * 3)),
    "inverted dicom": lambda path: write_dicom(path, 4095 - DEEP, more={0x00280004: ("CS", "MONOCHROME1")}),
    "rescaled dicom": lambda path: write_dicom(
        path, 4095 - DEEP, more={0x00281052: ("DS", "9"), 0x00281053: ("DS", "-2")}
    ),
    "padded dicom": lambda path: write_dicom(path, np.where(DEEP, DEEP, 60000), more={0x00280120: ("US", 60000)}),
    "jpeg 2000 dicom": lambda path: write_dicom(
        path, DEEP, syntax="1.2.840.10008.1.2.4.90", fragment=encoded(DEEP, "JPEG2000", no_jp2=True)
    ),
    "jpeg lossless dicom": lambda path: write_dicom(path, DEEP, syntax=LOSSLESS, fragment=LOSSLESS_FRAME),
    "signed jpeg-ls dicom": lambda path: write_dicom(
        path,
        DEEP.astype(np.int16),
        syntax="1.2.840.10008.1.2.4.80",
        fragment=imagecodecs.jpegls_encode((DEEP - 2048) & 0xFFF),
        more={0x00280101: ("US", 12)},
    ),
    "deflated dicom": deflated_dicom,
    "cheng mat": lambda path: write_cheng_mat(path, DEEP),
    "older mat": lambda path: scipy.io.savemat(
        path,
        {"first": 1, "cjdata": {"label": 1.0, "PID": "100360", "image": DEEP}},
        appendmat=False,
        do_compression=True,
    ),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_slice(kind, tmp_path):
    WRITERS[kind](tmp_path / "IM0001")
    pixels = read_slice(tmp_path / "IM0001").pixels
    assert (pixels - pixels.min()) / np.ptp(pixels) == pytest.approx(PIXELS / PIXELS.max(), abs=0.015)


def test_the_command_writes_probabilities_a_mask_and_an_overlay_for_each_image(tmp_path, capsys):
    paths = [tmp_path / name for name in ("a.png", "a.dcm", "1.2.840.mat")]
    for kind, path in zip(("png", "dicom", "cheng mat"), paths, strict=True):
        WRITERS[kind](path)
    call_command("classify", *paths, "--out", tmp_path / "out")

    expected = classify(paths[0])
    assert set(expected.probabilities) == {"glioma", "meningioma", "pituitary"}
    assert sum(expected.probabilities.values()) == pytest.approx(1, abs=1e-3)
    assert expected.mask.shape == PIXELS.shape
    for name, path in zip(("a", "a-2", "1.2.840"), paths, strict=True):
        summary = json.loads((tmp_path / f"out/{name}_probabilities.json").read_text())
        assert summary["image"] == str(path)
        assert summary["probabilities"] == pytest.approx(expected.probabilities, abs=1e-3)
        assert np.array_equal(np.asarray(Image.open(tmp_path / f"out/{name}_mask.png")) > 0, expected.mask)
        assert Image.open(tmp_path / f"out/{name}_overlay.png").width == 512
    printed = capsys.readouterr().out
    assert "no healthy class" in printed
    assert "not for diagnosis" in printed


def test_a_photograph_is_unfamiliar_and_gets_no_mask_and_no_tumours_name(tmp_path, capsys):
    call_command("classify", cbook.get_sample_data("grace_hopper.jpg", asfileobj=False), "--out", tmp_path)
    printed = capsys.readouterr().out
    summary = json.loads((tmp_path / "grace_hopper_probabilities.json").read_text())
    assert ": unfamiliar" in printed
    assert not [name for name in summary["probabilities"] if name in printed]
    assert (summary["unfamiliar"], summary["mask_pixels"]) == (True, 0)
    assert summary["most_likely"] in summary["probabilities"]
    assert not np.asarray(Image.open(tmp_path / "grace_hopper_mask.png")).any()


@pytest.mark.parametrize("lit", [np.s_[100:200, 100:200], np.s_[20::170, 20::170], np.s_[50, 20:300], np.s_[9, 9]])
def test_a_square_dots_or_a_line_are_unfamiliar(lit, tmp_path):
    pixels = np.zeros((380, 380), np.uint8)
    pixels[lit] = 255
    Image.fromarray(pixels).save(tmp_path / "drawing.png")
    result = classify(tmp_path / "drawing.png")
    assert result.unfamiliar
    assert sum(result.probabilities.values()) == pytest.approx(1, abs=1e-3)


def test_slices_of_a_healthy_brain_are_unfamiliar(mni152, tmp_path):
    head = with_skull(mni152[0], 2)
    for axis in range(3):
        Image.fromarray(np.rot90(head.take(55, axis)).astype(np.uint16)).save(tmp_path / "healthy.png")
        assert classify(tmp_path / "healthy.png").unfamiliar


@pytest.mark.parametrize("view", ["enlarged", "cropped", "screenshot"])
def test_size_field_of_view_borders_and_lettering_leave_the_networks_input_alone(view):
    image, lump = (np.pad(each, 12) for each in tumour_phantom(0, 104))
    expected, frame = framed_head(image)
    found = framed_head(VIEWS[view](image))[0]
    assert (found - expected).abs().mean() < 0.05  # the head's mean is 1
    assert np.array_equal(frame.put_back(frame.cut(lump)[None])[0, 0] > 0.5, lump)


def test_oblong_pixels_are_shown_to_the_networks_as_square_ones(tmp_path):
    write_dicom(tmp_path / "square", DEEP)
    write_dicom(tmp_path / "oblong", DEEP.repeat(2, axis=0), more={0x00280030: ("DS", "0.5\\1")})
    oblong = classify(tmp_path / "oblong")
    assert oblong.probabilities == pytest.approx(classify(tmp_path / "square").probabilities, abs=1e-3)
    assert oblong.mask.shape == (192, 80)


def cut_short(kind):
    def write(path):
        WRITERS[kind](path)
        path.write_bytes(path.read_bytes()[:2000])

    return write


def mat_with_an_unknown_number_type(path):
    scipy.io.savemat(path, {"cjdata": {"image": DEEP}}, appendmat=False)
    content = bytearray(path.read_bytes())
    content[-DEEP.nbytes - 8] = 14
    path.write_bytes(content)


def picture(pixels, **options):
    return lambda path: path.write_bytes(encoded(pixels, "PNG", **options))


@pytest.mark.parametrize(
    ("write", "saying"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "a folder"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("no scan"), "not a PNG"),
        *[(cut_short(kind), "cut short") for kind in ("png", "jpeg", "dicom", "cheng mat", "older mat")],
        (mat_with_an_unknown_number_type, "damaged"),
        (picture(PIXELS * 0), "blank"),
        (picture(PIXELS[:8, :8]), "too small"),
        (picture(np.tile(PIXELS, 5)), "long and thin"),
        (picture(np.zeros((40, 5000), bool)), "too large"),
        (picture(PIXELS, save_all=True, append_images=[Image.fromarray(~PIXELS)]), "2 frames"),
        (lambda path: write_dicom(path, DEEP, more={0x00280010: ("US", 60000)}), "too large"),
        (lambda path: write_dicom(path, DEEP, more={0x00280008: ("IS", "20")}), "20 frames"),
        (lambda path: write_dicom(path, DEEP, more={0x00080060: ("CS", "CT")}), "modality is CT"),
        (lambda path: write_dicom(path, DEEP, syntax=LOSSLESS, fragment=b"??"), "JPEG Lossless"),
        (lambda path: write_dicom(path, DEEP, syntax=LOSSLESS, fragment=LOSSLESS_FRAME[:900]), "damaged"),
        (lambda path: write_dicom(path, DEEP[:64], syntax=LOSSLESS, fragment=LOSSLESS_FRAME), "damaged"),
        (lambda path: write_cheng_mat(path, DEEP, name="other"), "no cjdata"),
        (lambda path: write_cheng_mat(path, np.dstack([DEEP] * 2)), "96 x 80 x 2"),
        (lambda path: scipy.io.savemat(path, {"cjdata": {"image": DEEP * np.nan}}, appendmat=False), "not finite"),
    ],
)
def test_one_bad_image_leaves_no_output_at_all(write, saying, tmp_path):
    WRITERS["png"](tmp_path / "good")
    write(tmp_path / "bad")
    assert_refused("classify", tmp_path / "good", tmp_path / "bad", out=tmp_path / "out", saying=f"bad: .*{saying}")
