"""The certificate: its content, its assumptions in words, and its files."""
