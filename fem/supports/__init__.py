"""Bars, walls and piles, as rows of a limit problem on a meshed section."""
