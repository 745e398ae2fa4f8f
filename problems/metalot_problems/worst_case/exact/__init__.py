"""The supremum of a rule with linear tests."""
