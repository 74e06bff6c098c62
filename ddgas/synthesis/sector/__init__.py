"""Sector designs: linear matrix inequalities for any plant whose terms have bounded slopes.

Read in this order: family (what is known of a group), hull (one uncertain plant for several
members), program (the LMI), proposals and candidate (one setting, tried), first_design and search
(the choice of a setting), clusters (a whole group), network, and refusal.
"""
