"""Trains a model on recordings."""
