"""The checker: derives a certificate's claim from its samples, with no solver and no tolerance.

docs/theorem.md states what it proves, and chain.py runs the conditions in that order:

1. data/: the stored sets hold every plant that fits the samples.
2. sos/ or sector/: each subsystem's ISS inequality. The second uses time/ and constraints/.
3. links.py and small_gain.py: the network's decay rate.
4. region.py and settling.py: the invariant set, and where a disturbed network ends up.
"""
