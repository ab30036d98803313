"""The other denoisers that a model is compared with."""
