"""Frames a second and memory of the live map under a crowd."""
