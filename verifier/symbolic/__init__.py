"""SymPy differentiates the Lyapunov function, bounds its terms and collects the coefficients."""
