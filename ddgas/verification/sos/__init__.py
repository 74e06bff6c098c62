"""Condition 2 for polynomial plants: domination and a Gram matrix."""
