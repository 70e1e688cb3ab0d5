"""The values that pass between the stages: drawings, pens, pages, devices and options."""
