"""Write one synthetic log of 30 periods and 6 branches as other programs save it.

Run it in this folder, with the packages ``tables`` and ``hdf5storage`` installed.
"""

import hdf5storage
import numpy as np
import pandas as pd

matrix = np.zeros((30, 6), dtype=np.uint8)
matrix[2:5, 0] = matrix[4, 3] = matrix[28:, 5] = 1
frame = pd.DataFrame(matrix, pd.date_range("2024-01-01", periods=30, freq="h"), range(1, 7))

frame.astype(bool).to_hdf("pandas_fixed.h5", key="history", mode="w")
mixed = frame.astype({1: float, 4: bool})[[6, 5, 4, 3, 2, 1]]
mixed.to_hdf("pandas_mixed.h5", key="history", mode="w")
frame.to_hdf("pandas_table.h5", key="history", mode="w", format="table", index=False, complevel=9)
hdf5storage.savemat(
    "matlab.mat",
    {"down": matrix.astype(bool), "note": "synthetic", "hours": 1.0},
    truncate_existing=True,
    store_python_metadata=False,
)
