def height(x):
    return float((x * x).sum()) + 1
