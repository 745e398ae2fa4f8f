import metalot
from lib.shapes import height

bowl = metalot.FunctionProblem(height, metalot.Real(-1, 1, size=2))
