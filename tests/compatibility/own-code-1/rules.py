def three_periods(demand):
    return len(demand) > 3
