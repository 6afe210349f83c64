"""The recommended M: its level from the ages and other evidence, and its shape from growth."""
