"""BLAS threads, which only spin on gridrisk's small dense blocks and take a core from a worker."""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Environment variables, which count only if they are set before NumPy is imported."""
