"""The stages in order, from a spec to a certificate, and tying a certificate to its spec."""
