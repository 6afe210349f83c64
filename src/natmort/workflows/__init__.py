"""Whole analyses, from a file to a folder of results."""
