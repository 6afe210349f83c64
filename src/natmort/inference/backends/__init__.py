"""The two ways to compute a model's graph: PyTensor's compiler, and the tape."""
