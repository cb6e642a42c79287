"""A problem that is too large is refused in words."""

import pytest

import turingbook as tb
from turingbook.branches import newton
from turingbook.kernel import memory

MODEL, SMALL, HUGE = tb.papers.holling_tanner, tb.Grid((20,)), tb.Grid((10**6, 10**6))
TOO_LARGE = {
    "a shape": lambda: tb.Grid(HUGE.shape, inside=lambda x, y: x < 5),
    "noise": lambda: tb.perturb({"u": 1}, HUGE, amplitude=1),
    "a steady state": lambda: tb.steady_state(MODEL, HUGE),
    "a branch": lambda: tb.continuation(MODEL, HUGE, "s", (1, 2)),
    "times": lambda: tb.simulate(MODEL, SMALL, t_end=1e12, save_at=range(10**12)),
    "values": lambda: tb.sweep(MODEL, SMALL, {"s": range(10**5), "r": range(10**5)}, t_end=1),
    "seeds": lambda: tb.sweep(MODEL, SMALL, seeds=range(10**12), t_end=1),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_what_cannot_fit_is_refused_at_once(name):
    with pytest.raises(ValueError, match=r"^This needs [\d,.]+ GB of memory for"):
        TOO_LARGE[name]()


def test_running_out_of_memory_on_the_way_is_explained(monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(newton, "splu", exhausted)
    monkeypatch.setattr(memory, "_aligned", exhausted)
    with pytest.raises(ValueError, match=r"more memory than is free\. Use fewer cells"):
        tb.steady_state(MODEL, SMALL)
    with pytest.raises(ValueError, match=r"more memory than is free\. .* smaller grid"):
        tb.simulate(MODEL, SMALL, t_end=1)
