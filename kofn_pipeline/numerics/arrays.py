"""Names for the array types in this package's signatures."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
