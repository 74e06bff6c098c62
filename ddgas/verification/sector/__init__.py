"""Condition 2 for any plant: slopes on a box, and Petersen's lemma."""
