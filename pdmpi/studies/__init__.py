"""The paper's analysis as tools: convergence, error bounds and stability."""
