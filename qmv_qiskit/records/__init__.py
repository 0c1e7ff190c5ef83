"""What was sent and what came back, and the file formats that hold it."""
