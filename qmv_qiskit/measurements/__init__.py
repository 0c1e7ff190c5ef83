"""What should be measured: a basis and its ideal circuit."""
