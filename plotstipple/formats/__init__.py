"""A drawing to and from files. `registry` chooses the format by a file's suffix."""
