"""Local edits to the picture: regions, masks, clips and artistic processes."""
