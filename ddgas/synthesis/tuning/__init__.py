"""Choosing kappa, Pi and each member's gain budget, so that the small-gain test passes."""
