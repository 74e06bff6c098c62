"""What the user supplies: the spec, and the logs that it names."""
