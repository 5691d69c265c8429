"""The relaxed optima of one plant at many values of its inputs, found side by side."""
