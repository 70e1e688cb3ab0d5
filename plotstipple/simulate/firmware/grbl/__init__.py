"""A model of GRBL and its successors."""
