"""Keep NumPy's linear algebra to one thread in the processes that are cspc's own.

Our matrices are small, so further threads only spin, on cores that other workers need.
"""

import os


def use_one_blas_thread() -> None:
    """Call this before NumPy is imported. The user's own setting stands."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
