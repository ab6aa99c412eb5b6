"""The whole `segment` command on 1 mm volumes of 256 voxels a side, beside only loading its libraries.

The brain is the MNI152 template, which is larger than most people's. The head is that brain in a made-up skull.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# ru_maxrss would start from this process's own size, which a child inherits; the middle process is small.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def run() -> dict[str, float]:
    import nibabel

    from imaging.phantoms import with_skull
    from imaging.template import template_file

    if not (template := template_file()):
        raise ModuleNotFoundError("This benchmark needs the template that nilearn ships: pip install nilearn")
    brain = nibabel.Nifti1Image.from_filename(template).get_fdata(dtype=np.float32)
    brain = np.pad(brain, [((256 - side) // 2, (257 - side) // 2) for side in brain.shape])
    with tempfile.TemporaryDirectory() as folder:
        costs = []
        for volume in (brain, with_skull(brain, 1)):
            nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), scan := Path(folder) / "scan.nii.gz")
            costs.append(_cost("-m", "lifelog", "segment", str(scan), "--out", folder))
    (seconds, megabytes), (head_seconds, head_megabytes) = costs
    start_seconds, start_megabytes = _cost("-c", "import imaging")
    return {
        "segment_1mm_s": round(seconds, 1),
        "segment_1mm_peak_mb": round(megabytes),
        "segment_head_s": round(head_seconds, 1),
        "segment_head_peak_mb": round(head_megabytes),
        "segment_head_time_ratio_to_libraries_alone": round(head_seconds / start_seconds, 1),
        "segment_libraries_alone_s": round(start_seconds, 1),
        "segment_libraries_alone_peak_mb": round(start_megabytes),
        "segment_time_ratio_to_libraries_alone": round(seconds / start_seconds, 1),
    }


def _cost(*arguments: str) -> tuple[float, float]:
    started = time.perf_counter()
    peak_bytes = subprocess.check_output([sys.executable, "-c", PEAK_OF_CHILD, sys.executable, "-P", *arguments])
    return time.perf_counter() - started, int(peak_bytes) / 1e6
