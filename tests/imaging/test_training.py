"""The networks learn phantoms in seconds, through the same commands as on real scans."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from django.core.management import CommandError, call_command

from imaging import classify, segment
from imaging.brain import cut_out
from imaging.contrast import ContrastCheck
from imaging.framing import framed_head
from imaging.phantoms import brain_phantom, tumour_phantom
from imaging.tissue_network import TissueNetwork
from imaging.tumour import screen_in
from imaging.tumour_networks import tumour_network
from ml_training.mri import resumable
from ml_training.tissue import recipe as tissue
from ml_training.tumour import evaluation as tumour_evaluation
from ml_training.tumour import recipe as tumour
from ml_training.tumour.slices import held_out_by_patient, held_out_by_slice, read_slices
from ml_training.tumour.views import VIEWS
from tests.imaging.formats import write_analyze, write_cheng_mat


@pytest.fixture(autouse=True)
def tiny_presets(monkeypatch):
    monkeypatch.setattr(torch.cpu, "get_capabilities", dict)  # full precision: the same on every CPU, and quicker here
    monkeypatch.setattr(tumour_evaluation, "VIEWS", {name: VIEWS[name] for name in ("as stored", "cropped")})
    unet = tissue.Preset((8, 4), (8, 12, 12), batch_size=2, steps=35, learning_rate=0.03)
    unets = {"3d": unet, "2plus1d": unet, "2d": replace(unet, patch=(3, 16, 16), batch_size=6)}
    monkeypatch.setitem(tissue.PRESETS, "small", unets)
    cnn = {"widths": (8, 16), "pools": (2, 2), "dense": ()}
    lnet = {"unet_widths": (8, 8), "cnn": cnn}
    classifiers = {name: tumour.Preset(each, 24, 70, 8, 0.02) for name, each in (("cnn", cnn), ("lnet", lnet))}
    classifiers["screen"] = tumour.Preset({"widths": (8, 8, 8, 8)}, 32, 30, 6, 0.02)
    monkeypatch.setitem(tumour.PRESETS, "small", classifiers)


@pytest.fixture
def iseg(tmp_path):
    (folder := tmp_path / "iseg").mkdir()
    for number in (1, 2, 10):
        t1, t2, labels = brain_phantom((24, 28, 20), seed=number)
        write_analyze(folder / f"subject-{number}-T1", (t1 * number).astype(np.int16), 1)
        write_analyze(folder / f"subject-{number}-T2", t2.astype(np.int16), 1)
        write_analyze(folder / f"subject-{number}-label", np.array([0, 10, 150, 250], np.uint8)[labels], 1)
    return folder


@pytest.fixture
def arrays(tmp_path):
    for name in ("ixi_tissue", "cheng_tumour"):
        (tmp_path / "mri" / name).mkdir(parents=True)
    t1, _, labels = zip(*(brain_phantom((16, 20, 16), seed) for seed in range(3)), strict=True)
    np.savez(
        tmp_path / "mri/ixi_tissue/ixi_t1_tissue_2mm.npz", t1=t1, labels=labels, subject_id=list("abc"), voxel_mm=2
    )
    patients = np.arange(90) // 3
    images, masks = zip(*(tumour_phantom(each % 3, 48, seed) for seed, each in enumerate(patients)), strict=True)
    path = tmp_path / "mri/cheng_tumour/cheng_128.npz"
    np.savez(path, images=images, masks=masks, labels=patients % 3, patient_group=patients.astype(str))
    return tmp_path


@pytest.fixture
def models(tmp_path, settings):
    settings.MODEL_DIR = tmp_path / "models"
    return settings.MODEL_DIR


def evaluate(model, data, capsys):
    call_command("evaluate", model, "--data", data, "--json")
    return json.loads(capsys.readouterr().out.splitlines()[-1])


def test_all_three_unets_learn_from_an_iseg_folder(iseg, models, capsys):
    call_command("train", "tissue", data=iseg)
    assert "35/35" in capsys.readouterr().err
    card = json.loads((models / "tissue-3d.json").read_text())
    assert (card["trained_on"], card["held_out"], card["voxel_mm"]) == ("subject-1 subject-2", "subject-10", 1)
    figures = evaluate("tissue", iseg, capsys)
    assert min(figures[f"unet_{kind}_mean_dice"] for kind in ("2d", "3d", "2plus1d")) > 0.6  # guessing scores 0.33
    assert figures["mean_dice"] == figures["unet_2d_mean_dice"]
    assert figures["kmeans_mean_dice"] > 0.95  # phantoms have three clean levels

    result = segment(iseg / "subject-10-T1.hdr", t2=iseg / "subject-10-T2.hdr", models=models)
    truth = brain_phantom((24, 28, 20), seed=10)[2][::-1, ..., None]
    assert (np.asarray(result.labels.dataobj) == truth)[truth > 0].mean() > 0.7

    for path in iseg.glob("subject-10-*"):
        path.unlink()
    with pytest.raises(CommandError, match="trained on subject-2, who is among those to be scored"):
        evaluate("tissue", iseg, capsys)


@pytest.mark.parametrize(
    ("damage", "saying"),
    [
        (lambda folder: (folder / "subject-2-label.hdr").unlink(), "subject-2-label.hdr: there is no such file"),
        (lambda folder: (folder / "subject-2-T1.img").unlink(), "subject-2-T1.img, is missing"),
        (lambda folder: (folder / "subject-2-T2.hdr").unlink(), "a T2 scan, but not subject-2"),
        (lambda folder: write_analyze(folder / "subject-1-label", np.ones((24, 28, 20), np.uint8), 1), "0, 10"),
        (lambda folder: [path.unlink() for path in folder.iterdir()], "is missing"),
    ],
)
def test_a_faulty_iseg_folder_is_named(iseg, models, damage, saying):
    damage(iseg)
    with pytest.raises(CommandError, match=saying):
        call_command("train", "tissue", data=iseg)


def test_the_cnn_and_the_lnet_learn_classes_and_masks(arrays, models, capsys):
    call_command("train", "tumour", data=arrays, networks=["cnn", "lnet", "screen", "cnn-slicewise"])
    figures = evaluate("tumour", arrays, capsys)
    accuracies = [figures[f"{each}accuracy"] for each in ("", "cnn_", "lnet_", "slicewise_cnn_", "cropped_")]
    assert min(accuracies) > 0.66  # guessing scores 0.33
    assert figures["mask_dice"] > 0.7
    assert sum(count for key, count in figures.items() if key.startswith("served_confusion")) == figures["slices"] == 18

    image, mask = (each[:, 4:60] for each in tumour_phantom(1, 64, seed=500))
    write_cheng_mat(arrays / "new.mat", image)
    result = classify(arrays / "new.mat", models=models)
    assert (result.most_likely, result.unfamiliar) == ("glioma", False)
    assert figures["calibrated_log_loss"] < figures["uncalibrated_log_loss"]
    assert figures["as_stored_unfamiliar"] < 0.5  # the limit is set on only twelve slices
    screen, slices = screen_in(models), read_slices(arrays)
    calibration = slices.where(np.isin(slices.patients, screen.card["calibrated_on"].split()))
    assert not set(calibration.patients) & set(screen.card["trained_on"].split())
    assert sum(screen.finds_unfamiliar(framed_head(image)[0]) for image in calibration.images) == 1
    assert (result.mask & mask).sum() / (result.mask | mask).sum() > 0.6


def test_the_contrast_check_learns_from_simulated_scans(arrays, models):
    call_command("train", "tissue", data=arrays, networks=["contrast"], steps=20)
    t1, t2, _ = brain_phantom((30, 36, 26), seed=7)
    shares = [ContrastCheck(models).shares(cut_out([each], t1 > 0, np.full(3, 2), 2)) for each in (t1, t2)]
    assert shares[0]["t1"] > shares[1]["t1"]
    assert shares[0]["t2"] < shares[1]["t2"]


def test_only_the_slice_wise_split_shares_patients(arrays):
    slices = read_slices(arrays)
    by_patient, by_slice = held_out_by_patient(slices), held_out_by_slice(slices)
    assert not set(slices.patients[by_patient]) & set(slices.patients[~by_patient])
    assert set(slices.patients[by_slice]) <= set(slices.patients[~by_slice])
    assert np.bincount(slices.labels[by_slice]).tolist() == [6, 6, 6]


def test_a_resumed_training_ends_with_the_same_weights(arrays, tmp_path, monkeypatch, capsys):
    def train(out, *options):
        call_command("train", "tissue", "--network", "2d", *options, data=arrays, out=tmp_path / out, steps=20)

    def save_and_stop(run, network, optimiser, step, cpu_s, save=resumable._save):
        if step == 9:
            save(run, network, optimiser, step, cpu_s)
            raise KeyboardInterrupt

    train("whole")
    with monkeypatch.context() as patch:
        patch.setattr(resumable, "CHECKPOINT_EVERY_S", 0)
        patch.setattr(resumable, "_save", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            train("halves")
    with pytest.raises(CommandError, match="other data or options"):
        train("halves", "--resume", "--seed", "1")
    capsys.readouterr()
    train("halves", "--resume")
    assert " 9/20" in capsys.readouterr().err
    whole, halves = ((tmp_path / out / "tissue-2d.safetensors").read_bytes() for out in ("whole", "halves"))
    assert whole == halves
    train("halves", "--resume")
    assert "already trained" in capsys.readouterr().out


def test_the_thesis_presets_run():
    for kind, preset in tissue.PRESETS["thesis"].items():
        network = TissueNetwork(kind, 2, preset.widths, preset.dropout).eval()
        assert network(torch.zeros(1, 2, 3 if kind == "2d" else 16, 16, 16)).shape[1::2] == (4, 16)
    for kind, preset in tumour.PRESETS["thesis"].items():
        network = tumour_network(kind, **preset.layout).eval()
        scores = network(torch.zeros(1, 1, preset.side, preset.side))[0]
        assert scores.shape == ((2, 12, 12) if kind == "screen" else (1, 3))
