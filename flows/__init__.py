"""The order of the stages, and the machinery that runs them on Prefect and Dask."""

import mellinflow.tasks  # noqa: F401 (it turns Prefect's telemetry off, so it comes first)
