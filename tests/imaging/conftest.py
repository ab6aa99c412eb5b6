import nibabel
import numpy as np
import pytest
import torch

from imaging.phantoms import brain_phantom
from imaging.resampling import resample
from imaging.template import template


@pytest.fixture(autouse=True, scope="package")
def one_thread():
    """Networks this small only lose time to threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture(scope="session")
def phantom():
    t1, _, labels = brain_phantom((30, 36, 26))
    return t1, labels


@pytest.fixture(scope="session")
def mni152():
    """A real brain at 2 mm, with room for a skull, and the core of its ventricles."""
    t1, ventricles = (np.pad(each, [(5, 6), (5, 6), (16, 3)]) for each in template())
    t1, brain, ventricles = (resample(each, (104, 122, 104)) for each in (t1, t1 > 0, ventricles))
    return np.where(brain > 0.5, t1 / brain.clip(min=0.5), 0), ventricles > 0.9


@pytest.fixture
def save_scan(tmp_path):
    def save(voxels, affine=None, name="scan.nii.gz", kind=nibabel.Nifti1Image):
        nibabel.save(kind(voxels, np.diag([2.0, 2, 2, 1]) if affine is None else affine), tmp_path / name)
        return tmp_path / name

    return save
