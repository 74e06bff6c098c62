"""The data that every stage shares: monomials, the network and its samples."""
