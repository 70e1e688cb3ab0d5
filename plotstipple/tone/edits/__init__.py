"""Local edits to the wanted ink: regions, masks, clips and artistic processes."""
