"""Pictures of results and measurements. Each function returns its matplotlib Figure.

matplotlib is imported when the first one is drawn.
"""

from xpolrt.plot._comparison import comparison
from xpolrt.plot._fit import fit
from xpolrt.plot._lines import profile, spectrum
from xpolrt.plot._polar import polar, vbrdf

__all__ = ["comparison", "fit", "polar", "profile", "spectrum", "vbrdf"]
