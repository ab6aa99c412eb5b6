"""The whole `segment` command on a made-up 1 mm volume of 256 voxels a side, beside only loading its libraries."""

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

    from imaging.phantoms import brain_phantom

    brain = brain_phantom((164, 200, 164))[0]  # 2,000 mL, more than nearly anyone's
    volume = np.pad(brain, [((256 - side) // 2,) * 2 for side in brain.shape])
    with tempfile.TemporaryDirectory() as folder:
        scan = Path(folder) / "phantom.nii.gz"
        nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), scan)
        seconds, megabytes = _cost("-m", "lifelog", "segment", str(scan), "--out", folder)
    start_seconds, start_megabytes = _cost("-c", "import imaging")
    return {
        "segment_1mm_s": round(seconds, 1),
        "segment_1mm_peak_mb": round(megabytes),
        "segment_libraries_alone_s": round(start_seconds, 1),
        "segment_libraries_alone_peak_mb": round(start_megabytes),
        "segment_time_ratio_to_libraries_alone": round(seconds / start_seconds, 1),
    }


def _cost(*arguments: str) -> tuple[float, float]:
    started = time.perf_counter()
    peak_bytes = subprocess.check_output([sys.executable, "-c", PEAK_OF_CHILD, sys.executable, "-P", *arguments])
    return time.perf_counter() - started, int(peak_bytes) / 1e6
