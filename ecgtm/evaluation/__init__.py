"""Measures a model beside other methods. Start at `sections.evaluate`."""
