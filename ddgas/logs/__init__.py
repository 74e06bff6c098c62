"""Reading logged trajectories from the files people have; docs/logs.md is the reference."""
