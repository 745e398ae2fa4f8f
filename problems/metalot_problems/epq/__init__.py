"""The economic production quantity with general inventory costs and concave production costs.

After Bayındır, Birbil and Frenk (2004). Costs that are Python functions go to `general.solve_general`.
"""
