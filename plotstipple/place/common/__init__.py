"""What the placement methods share: Lloyd relaxation, bins, lattices, seeding, descent."""
