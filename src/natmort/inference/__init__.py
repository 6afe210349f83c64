"""Sampling a PyMC model, and checking the result. Nothing here knows about fish.

``model`` builds a model and ``sampler`` samples it, by way of ``nuts``. ``backends`` computes its
density, with PyTensor or on the ``tape``. This is the one place that knows library versions differ.
"""
