"""The classifiers on held-out patients, and what Dénes-Fazakas' slice-wise split adds to a score."""

from pathlib import Path

import numpy as np
from sklearn.metrics import confusion_matrix, f1_score

from imaging.framing import framed_head
from imaging.model_files import folder_for, holds
from imaging.tumour import NOTICES, TumourModel, combined, screen_in
from imaging.tumour_networks import TUMOURS
from ml_training.mri.errors import as_data_errors
from ml_training.mri.scores import check_unseen, dice
from ml_training.report import Figures, flat, print_table
from ml_training.tumour.calibration import calibration_scores
from ml_training.tumour.recipe import SLICE_WISE, fingerprint
from ml_training.tumour.slices import Slices, held_out_by_patient, held_out_by_slice, read_slices
from ml_training.tumour.views import VIEWS

CLASSES = list(range(len(TUMOURS)))
RESAMPLINGS = 2000


@as_data_errors()
def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    slices, folder = read_slices(data_dir), folder_for("tumour", model_dir)
    held_out = held_out_by_patient(slices)
    training, test = slices.where(~held_out), slices.where(held_out)
    models = {name: TumourModel(name, folder) for name in ("cnn", "lnet")}
    for name, model in models.items():
        check_unseen(f"tumour-{name}", model.card, test.patients)
    (cnn, _), (lnet, mask_dice) = (_predict(model, test) for model in models.values())
    nearest = _likeness(test, training).argmax(axis=1)
    answers = {
        "served": combined(cnn, lnet).argmax(axis=1),
        "cnn": cnn.argmax(axis=1),
        "lnet": lnet.argmax(axis=1),
        "nearest image": training.labels[nearest],
    }
    rows = {name: _scores(answer, test) for name, answer in answers.items()}
    rows["served"]["mask dice"] = rows["lnet"]["mask dice"] = mask_dice
    rows["nearest image"]["mask dice"] = float(np.mean(list(map(dice, training.masks[nearest], test.masks))))
    counts = {"slices": len(test.labels), "patients": len(set(test.patients))}
    print_table(
        "{slices} slices of {patients} patients not trained on; served is the mean of both networks".format(**counts),
        rows,
    )
    figures = counts | flat({"": rows["served"]}) | flat({name: row for name, row in rows.items() if name != "served"})
    for name in ("served", *models):
        matrix = confusion_matrix(test.labels, answers[name], labels=CLASSES)
        table = {
            truth: {f"as {said}": n for said, n in zip(TUMOURS, row, strict=True)}
            for truth, row in zip(TUMOURS, matrix, strict=True)
        }
        print_table(f"Confusion matrix, {name}: a row for each true class", table)
        figures |= flat(table, f"{name} confusion")
    sureness = {"calibrated": combined(cnn, lnet, models["lnet"].temperature), "uncalibrated": combined(cnn, lnet)}
    table = {name: calibration_scores(found, test.labels) for name, found in sureness.items()}
    print_table("How well the served probabilities match the share that is right", table)
    figures |= flat(table) | _other_views(test, models["cnn"], models["lnet"], screen_in(folder))
    slice_wise = {
        name: TumourModel(name + SLICE_WISE, folder) for name in models if holds(folder, f"tumour-{name}{SLICE_WISE}")
    }
    figures |= _leak(slices, held_out, answers, slice_wise)
    print("", *NOTICES, sep="\n")
    return figures


def _other_views(test: Slices, cnn: TumourModel, lnet: TumourModel, screen: TumourModel | None) -> Figures:
    rows = {}
    for name, view in VIEWS.items():
        right, unfamiliar = [], []
        for image, label in zip(map(view, test.images), test.labels, strict=True):
            framed = framed_head(image)
            right.append(combined(cnn.predict(image, framed)[0], lnet.predict(image, framed)[0]).argmax() == label)
            unfamiliar.append(screen.finds_unfamiliar(framed[0]) if screen else np.nan)
        rows[name] = {"accuracy": float(np.mean(right)), "unfamiliar": float(np.mean(unfamiliar))}
    print_table("The same slices in simulated other files; accuracy counts the unfamiliar ones too", rows)
    return flat(rows)


def _leak(
    slices: Slices, by_patient: np.ndarray, strangers_answers: dict[str, np.ndarray], models: dict[str, TumourModel]
) -> Figures:
    """The same slices, answered with and without their patients' other slices in training."""
    by_slice = held_out_by_slice(slices)
    training, test, both = slices.where(~by_slice), slices.where(by_slice), by_slice & by_patient
    rows, paired = {}, {}
    for name, model in models.items():
        if fingerprint(training) != model.card["training_images_sha256"]:
            print(f"\ntumour-{name}{SLICE_WISE} is left out, as it was trained on other data.")
            continue
        probabilities, mask_dice = _predict(model, test)
        answers = probabilities.argmax(axis=1)
        rows[name] = _scores(answers, test) | {"mask dice": mask_dice}
        if both.any():
            paired[f"{name} patient seen"] = _scores(answers[both[by_slice]], slices.where(both))
            paired[f"{name} patient unseen"] = _scores(strangers_answers[name][both[by_patient]], slices.where(both))
    likeness, same_patient = _likeness(test, training), test.patients[:, None] == training.patients
    for name, allowed in (("", likeness), (" of another patient", np.where(same_patient, -1, likeness))):
        rows[f"nearest image{name}"] = _scores(training.labels[allowed.argmax(axis=1)], test)
    seen = round(float(same_patient.any(axis=1).mean()), 4)
    print_table(f"Dénes-Fazakas' split: {len(test.labels)} slices, {seen:.1%} of them from a patient trained on", rows)
    if paired:
        print_table(f"The {both.sum()} slices that both splits hold out", paired)
    if any(model.card["format_version"] == 1 for model in models.values()):
        print("The slice-wise networks are of format 1: they see the whole field of view, and not the head alone.")
    counts = {"slicewise_share_of_patient_seen": seen, "paired_slices": int(both.sum())}
    return counts | flat(rows, "slicewise") | flat(paired, "paired")


def _predict(model: TumourModel, slices: Slices) -> tuple[np.ndarray, float]:
    """Each slice's probabilities, and the masks' mean Dice if the network draws any."""
    probabilities, overlaps = [], []
    for image, truth in zip(slices.images, slices.masks, strict=True):
        shares, mask = model.predict(image, framed_head(image))
        probabilities.append(shares)
        overlaps.append(np.nan if mask is None else dice(mask[0, 0].numpy() > 0.5, truth))
    return np.array(probabilities), float(np.mean(overlaps))


def _scores(answers: np.ndarray, slices: Slices) -> dict[str, float]:
    """The 95% interval comes from resampling patients, since one patient's slices are right or wrong together."""
    right = answers == slices.labels
    _, patient = np.unique(slices.patients, return_inverse=True)
    hits, totals = np.bincount(patient, right), np.bincount(patient)
    draws = np.random.default_rng(0).integers(len(totals), size=(RESAMPLINGS, len(totals)))
    low, high = np.percentile(hits[draws].sum(axis=1) / totals[draws].sum(axis=1), [2.5, 97.5])
    f1 = f1_score(slices.labels, answers, labels=CLASSES, average=None, zero_division=0)
    by_class = {f"f1 {name}": each for name, each in zip(TUMOURS, f1, strict=True)}
    return {"accuracy": right.mean(), "accuracy low": low, "accuracy high": high, "macro f1": f1.mean()} | by_class


def _likeness(these: Slices, those: Slices) -> np.ndarray:
    """The correlation of every pair's pixels."""

    def unit_rows(slices: Slices) -> np.ndarray:
        rows = slices.images.reshape(len(slices.images), -1).astype(np.float32)
        rows -= rows.mean(axis=1, keepdims=True)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-6)

    return unit_rows(these) @ unit_rows(those).T
