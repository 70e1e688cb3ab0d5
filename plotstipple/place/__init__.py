"""Placement: turning target coverage into marks. `registry` lists the methods."""
