"""Brain tissue segmentation and tumour classification in MRI. For research, not for diagnosis."""

from imaging.errors import ImagingError
from imaging.tissue import Segmentation, segment
from imaging.tumour import Classification, classify

__all__ = ["Classification", "ImagingError", "Segmentation", "classify", "segment"]
