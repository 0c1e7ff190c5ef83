"""One module for each command. It holds a function of the same name, and its POSITION."""
