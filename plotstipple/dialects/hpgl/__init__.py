"""HP-GL over RS-232."""
