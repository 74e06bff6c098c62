"""What is made from a checked certificate: reports, figures and exported code."""
