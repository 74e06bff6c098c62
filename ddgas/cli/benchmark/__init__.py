"""Timing whole ddgas commands against baselines. Nothing else in ddgas knows of benchmarks."""
