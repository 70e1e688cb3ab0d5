"""All that the host knows of each firmware: its writer, line parser and protocol."""
