"""The parts behind `run_toolbox`: DEAP's individuals as a space, their evaluation, and DEAP's loops."""
