"""Small tables on one line. A `/` stands for the end of a row."""

import re

COSTS = {"setup": 500, "holding": 1}
POLICY = {"setup": 100, "holding": 1, "fill_rate": 0.95, "lead_time": 1}
PAIR = "Item,Jan,Feb,Mar / Pump,100,0,300 / Valve,40,55,0"
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def text(rows):
    return re.sub(r" /(?= )", "\n", rows).replace("\n ", "\n")
