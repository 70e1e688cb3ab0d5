"""From a picture to each pen's target coverage."""
