"""What people and programs are told of a certificate."""
