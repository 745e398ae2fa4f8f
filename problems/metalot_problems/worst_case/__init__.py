"""The demand on which a lot-sizing rule does worst, bounds for all on-line rules, and the design of rules."""
