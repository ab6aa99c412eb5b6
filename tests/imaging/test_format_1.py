"""The models in format_1/ were trained on phantoms by release 0.1.0, which also gave the answers below."""

from pathlib import Path

import pytest
from PIL import Image

from imaging import classify, segment
from imaging.phantoms import tumour_phantom

MODELS = Path(__file__).parent / "format_1"


def test_a_tissue_model_gives_the_volumes_that_it_gave(phantom, save_scan):
    result = segment(save_scan(phantom[0]), models=MODELS)
    assert result.volumes_ml == pytest.approx({"csf": 13.2, "grey": 27.7, "white": 36.7}, abs=0.11)
    assert "not checked to be T1" in result.notices[-1]


def test_tumour_models_give_the_answers_that_they_gave(tmp_path):
    Image.fromarray(tumour_phantom(2, 96)[0][:, 8:88]).save(tmp_path / "slice.png")
    result = classify(tmp_path / "slice.png", models=MODELS)
    expected = {"glioma": 0.3234, "meningioma": 0.245, "pituitary": 0.4316}
    assert result.probabilities == pytest.approx(expected, abs=1e-3)
    assert result.mask.sum() == pytest.approx(390, abs=2)
    assert not result.unfamiliar
    assert "no tumour-screen" in result.notices[-1]
