"""The Python client of Runyard."""
