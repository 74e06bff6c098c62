"""Sector designs: linear matrix inequalities for any plant whose terms have bounded slopes.

Read in this order: family (what is known of a group), hull (one uncertain plant for several
members), program (the LMI), candidate (one setting, tried), first_design, search,
clusters, network, refusal.
"""
