"""Reinforcement, walls, piles and struts in a slope."""
