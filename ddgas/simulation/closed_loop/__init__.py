"""Runs of the network under a certificate's controllers. Evidence, never proof."""

from ddgas.simulation.closed_loop.trial import Trial, simulate

__all__ = ["Trial", "simulate"]
