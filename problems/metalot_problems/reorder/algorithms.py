from metalot_problems._shared.reorder_policies import best_rq, best_ss, ss_bound

__all__ = ["best_rq", "best_ss", "ss_bound"]
