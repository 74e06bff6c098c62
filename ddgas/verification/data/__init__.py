"""Condition 1: the stored sets of plants hold every plant that fits the samples."""
