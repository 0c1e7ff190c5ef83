"""Which product states to send, and how each outcome scores."""
