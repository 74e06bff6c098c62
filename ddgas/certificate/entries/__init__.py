"""The parts of the JSON, each with its writer and its reader. Malformed parts raise ValueError."""
