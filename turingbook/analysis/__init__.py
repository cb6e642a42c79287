"""What can be learnt without a grid: equilibria, their stability, and thresholds.

``equilibria`` finds the uniform states, and ``default_state`` chooses one. ``totals`` deals with
conserved totals. ``dispersion`` says which waves grow at a state, and ``linear`` presents that.
``margins`` has the test functions that vanish at a threshold. ``paths`` follows equilibria as one
parameter varies, and ``thresholds`` finds those zeros along them. ``maps`` varies two parameters.
``amplitude`` predicts the pattern near a threshold.

It may import ``curves``, ``model`` and ``symbolic``.
"""
