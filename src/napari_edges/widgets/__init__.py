"""The dock widgets: forms generated from the declarations of operators and kernels."""
