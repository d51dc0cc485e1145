"""Databases, splits, recipes, training and scoring."""
