"""Target bases, the circuits that read them out, and the files that hold circuits."""
