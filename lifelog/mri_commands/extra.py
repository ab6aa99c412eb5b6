from importlib.util import find_spec

from django.core.management.base import CommandError

MRI_MODELS = ("tissue", "tumour")


def require_imaging() -> None:
    if missing := [
        name for name in ("deepbet", "h5py", "imagecodecs", "nibabel", "PIL", "pydicom") if not find_spec(name)
    ]:
        raise CommandError(f"This needs {', '.join(missing)}. Install the extra: pip install 'lifelog[imaging]'")
