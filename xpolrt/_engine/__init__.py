"""Any question to the solver: cut into chunks, run at once or by Dask, and labeled."""
