"""From a picture to a drawing, and from a drawing to files."""
