"""The small-gain test: link gains, weights, the invariant region, and what blocks them."""
