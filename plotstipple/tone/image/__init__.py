"""From a picture's file to its pixels in sRGB: formats, colour spaces, cropping and logos."""
