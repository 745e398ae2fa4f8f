from metalot_problems._shared.pmf import Pmf, Probabilities

__all__ = ["Pmf", "Probabilities"]
