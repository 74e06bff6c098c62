"""The Python interface. Import its names from `ddgas` itself; see docs/python.md."""
