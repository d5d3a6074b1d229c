"""What workers do: read from the store, call the library, write to the store."""

import os

# Prefect reads this as it is imported, and then sends no usage data.
os.environ.setdefault("DO_NOT_TRACK", "1")
