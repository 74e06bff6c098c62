"""One HTML page on a checked certificate, which needs no other file and no network."""
