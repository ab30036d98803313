"""Stages that only models of format version 1 run. They must never change."""
