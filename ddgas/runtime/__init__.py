"""The machine: writing files safely, and running pieces of work in parallel."""
